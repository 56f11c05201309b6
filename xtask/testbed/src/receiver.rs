//! An HTTP server that answers as it is told, and keeps what it is sent.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, mpsc};
use std::thread;

pub struct Received {
    pub path: String,
    /// By their names in lower case.
    pub headers: HashMap<String, String>,
    pub body: String,
}

pub struct Receiver {
    pub origin: String,
    received: mpsc::Receiver<Received>,
}

impl Receiver {
    /// `answer` gives a status and a JSON body. A redirect leads to `/moved`.
    pub fn answering(
        answer: impl Fn(&Received) -> (u16, String) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        Self::with_header("Location: /moved", answer)
    }

    /// As [`Self::answering`], with this line among the headers of every answer.
    pub fn with_header(
        header: &'static str,
        answer: impl Fn(&Received) -> (u16, String) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let (listener, (keep, received), answer) =
            (TcpListener::bind("127.0.0.1:0")?, mpsc::channel(), Arc::new(answer));
        let origin = format!("http://{}", listener.local_addr()?);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (keep, answer) = (keep.clone(), answer.clone());
                thread::spawn(move || {
                    let request = read(&stream)?;
                    let (status, body) = answer(&request);
                    keep.send(request).map_err(io::Error::other)?;
                    let headers = format!("{header}\r\nContent-Type: application/json\r\nConnection: close");
                    write!(
                        stream,
                        "HTTP/1.1 {status} \r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}",
                        body.len()
                    )
                });
            }
        });
        Ok(Self { origin, received })
    }

    /// What has been answered since the last call.
    pub fn take(&self) -> Vec<Received> {
        self.received.try_iter().collect()
    }
}

fn read(stream: &TcpStream) -> io::Result<Received> {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default().to_owned();
    let fields = head.iter().skip(1).filter_map(|line| line.split_once(':'));
    let headers: HashMap<_, _> =
        fields.map(|(name, value)| (name.to_lowercase(), value.trim().to_owned())).collect();
    let (length, mut body) =
        (headers.get("content-length").and_then(|length| length.parse().ok()), String::new());
    reader.take(length.unwrap_or(0)).read_to_string(&mut body)?;
    Ok(Received { path, headers, body })
}
