use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use clap::Args;
use server::IpNet;
use service::{OpenError, Service};
use url::Url;

#[derive(Args)]
#[command(next_help_heading = "Settings")]
pub struct Settings {
    /// sqlite://FILE, created on first use, or postgres://…
    #[arg(long, global = true, env = "PORTCULLIS_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    #[arg(default_value = "sqlite://portcullis.db")]
    pub database_url: String,

    /// redis://… or rediss://…: push every change to this Valkey or Redis
    #[arg(long, global = true, env = "PORTCULLIS_CACHE_URL", hide_env_values = true, value_name = "URL")]
    pub cache_url: Option<String>,

    /// The address and port to serve on
    #[arg(long, global = true, env = "PORTCULLIS_LISTEN", value_name = "ADDRESS", value_parser = socket)]
    #[arg(default_value = "127.0.0.1:8080")]
    pub listen: SocketAddr,

    /// Where people reach the server; https turns on secure cookies and HSTS [default: from --listen]
    #[arg(long, global = true, env = "PORTCULLIS_PUBLIC_URL", value_name = "URL", value_parser = origin)]
    pub public_url: Option<Url>,

    /// An address or a network whose X-Forwarded-For is believed; repeat it for more
    #[arg(long, global = true, env = "PORTCULLIS_TRUSTED_PROXY", value_name = "NETWORK", value_parser = network)]
    #[arg(value_delimiter = ',')]
    pub trusted_proxy: Vec<IpNet>,
}

impl Settings {
    pub async fn open(&self) -> Result<Service, OpenError> {
        Service::open(&self.database_url, self.cache()).await
    }

    /// A variable that is set and empty means none.
    pub fn cache(&self) -> Option<&str> {
        self.cache_url.as_deref().filter(|url| !url.is_empty())
    }
}

fn socket(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs()
        .ok()
        .and_then(|mut found| found.next())
        .ok_or("write an address and a port, such as 127.0.0.1:8080")
}

fn origin(text: &str) -> Result<Url, &'static str> {
    let is_origin = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.as_str() == format!("{}/", url.origin().ascii_serialization())
    };
    Url::parse(text)
        .ok()
        .filter(is_origin)
        .ok_or("write a scheme and a host with no path, such as https://access.example.com")
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "write an address or a network, such as 10.0.0.0/8")
}
