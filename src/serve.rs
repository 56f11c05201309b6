use std::net::{Ipv4Addr, SocketAddr};
use std::process::ExitCode;

use anyhow::{Context, Result};
use service::Service;
use tokio::net::TcpListener;

use crate::demo;
use crate::settings::Settings;

pub async fn site(settings: &Settings) -> Result<ExitCode> {
    let (listener, public) = listen(settings).await?;
    let service = settings.open().await?;
    for warning in service.site_warnings(&service.as_system().await?).await? {
        tracing::warn!("{}", warning.text);
    }
    if let Some(link) = service.founding_link(public.origin()).await? {
        println!(
            "There is no administrator yet. This link creates the first, and works once:\n\n    {}\n",
            link.url
        );
    }
    run(listener, service, public).await
}

pub async fn demo(settings: &Settings) -> Result<ExitCode> {
    let (listener, public) = listen(settings).await?;
    let folder = tempfile::tempdir().context("cannot make a folder for the demo")?;
    let usual = settings.for_the_service();
    let is_inherited = |url: &String| std::env::var("PORTCULLIS_CACHE_URL").is_ok_and(|own| own == *url);
    let throwaway = service::Settings {
        // The cache in the environment is a real site's, which the demo would empty.
        cache_url: usual.cache_url.filter(|url| !is_inherited(url)),
        database_url: format!("sqlite://{}", folder.path().join("demo.db").display()),
        secret_key_file: folder.path().join("demo.key"),
        ..usual
    };
    let service = Service::open(&throwaway).await?;
    let password = demo::fill(&service).await?;
    println!(
        "The demo is at {}, and is deleted when it stops. Sign in with the password {password} as:\n",
        public.origin()
    );
    demo::GUIDES.iter().for_each(|(username, part)| println!("    {username:8}{part}"));
    println!();
    run(listener, service, public).await
}

/// Comes first, so that a busy port leaves no new database behind.
async fn listen(settings: &Settings) -> Result<(TcpListener, server::Settings)> {
    let listener = TcpListener::bind(settings.listen)
        .await
        .with_context(|| format!("cannot listen on {}", settings.listen))?;
    let bound = listener.local_addr()?;
    let reachable = if bound.ip().is_unspecified() {
        SocketAddr::from((Ipv4Addr::LOCALHOST, bound.port()))
    } else {
        bound
    };
    let public_url = settings.public_url.clone().map_or_else(|| format!("http://{reachable}").parse(), Ok)?;
    Ok((listener, server::Settings { public_url, trusted_proxies: settings.trusted_proxy.clone() }))
}

async fn run(listener: TcpListener, service: Service, settings: server::Settings) -> Result<ExitCode> {
    tracing::info!("serving {} on {}", settings.origin(), listener.local_addr()?);
    let jobs = tokio::spawn({
        let service = service.clone();
        async move { service.run_jobs().await }
    });
    server::serve(listener, service.clone(), settings, stop_signal()).await;
    jobs.abort();
    service.close().await;
    Ok(ExitCode::SUCCESS)
}

async fn stop_signal() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        tokio::select! {
            _ = terminate.recv() => return,
            Ok(()) = tokio::signal::ctrl_c() => return,
        }
    }
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending::<()>().await;
    }
}
