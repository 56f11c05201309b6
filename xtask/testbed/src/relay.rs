use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU16, AtomicU32, Ordering};
use std::thread;

use anyhow::Result;

/// Passes TCP connections on to another port on loopback, as a load balancer or a name in DNS does.
pub struct Relay {
    pub port: u16,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    target: AtomicU16,
    /// Only the connections that were opened since this last went up are passed on.
    generation: AtomicU32,
    is_stopped: AtomicBool,
}

impl Relay {
    pub fn to(target: u16) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let state = Arc::new(State { target: target.into(), ..State::default() });
        let relay = Self { port: listener.local_addr()?.port(), state: state.clone() };
        thread::spawn(move || {
            let clients = listener.incoming().take_while(|_| !state.is_stopped.load(Ordering::SeqCst));
            for client in clients.flatten() {
                // If the target is away, the client is dropped and so learns of it.
                let _ = join(client, &state);
            }
        });
        Ok(relay)
    }

    /// New connections go to this port. Open ones stay where they are.
    pub fn switch_to(&self, target: u16) {
        self.state.target.store(target, Ordering::SeqCst);
    }

    /// The connections that are open lose all their bytes from now on, and neither end is told.
    pub fn silence_open_connections(&self) {
        self.state.generation.fetch_add(1, Ordering::SeqCst);
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.state.is_stopped.store(true, Ordering::SeqCst);
        // This wakes the listener, which then ends.
        let _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}

fn join(client: TcpStream, state: &Arc<State>) -> std::io::Result<()> {
    let server = TcpStream::connect(("127.0.0.1", state.target.load(Ordering::SeqCst)))?;
    let generation = state.generation.load(Ordering::SeqCst);
    for (mut from, mut to) in [(client.try_clone()?, server.try_clone()?), (server, client)] {
        let state = state.clone();
        to.set_nodelay(true)?;
        thread::spawn(move || {
            let is_silent = || state.generation.load(Ordering::SeqCst) != generation;
            let mut buffer = [0; 16 << 10];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                if !is_silent() && to.write_all(&buffer[..length]).is_err() {
                    break;
                }
            }
            if !is_silent() {
                // It fails if the other end has left too.
                let _ = to.shutdown(Shutdown::Both);
            }
        });
    }
    Ok(())
}
