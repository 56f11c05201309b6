use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use policy::wire::*;
use serde_json::{Value, json};
use service::{Service, Settings};
use testbed::{Receiver, Running, free_port, peer, wait_until};

use crate::site::{Site, code, input};

async fn add(site: &Site, kind: &str, name: &str, url: &str) -> (CatalogSource, SyncReport) {
    let source = input(json!({ "kind": kind, "name": name, "url": url, "credential": "sk-T0K3N" }));
    let source = site.service.create_source(&site.system, &source).await.unwrap();
    (source.clone(), source.last_sync.unwrap())
}

fn catalog(site: &Site) -> Vec<String> {
    let entries =
        site.service.catalog(&site.system, &CatalogFilter::default(), &Paging::all()).unwrap().items;
    entries
        .iter()
        .map(|it| {
            format!("{}{} {}", it.resource_id, if it.missing { " missing" } else { "" }, it.description)
                .trim()
                .to_owned()
        })
        .collect()
}

fn models(ids: &[&str]) -> (u16, String) {
    (
        200,
        json!({ "object": "list", "data": Vec::from_iter(ids.iter().map(|id| json!({ "id": id }))) })
            .to_string(),
    )
}

/// A server from before `server/discover`. `list` answers `tools/list` for a cursor.
fn old_mcp_server(list: impl Fn(Option<&str>) -> Value + Send + Sync + 'static) -> Receiver {
    let answer = move |request: &testbed::Received| {
        let call: Value = serde_json::from_str(&request.body).unwrap_or_default();
        let (key, outcome) = match call["method"].as_str() {
            Some("initialize") => (
                "result",
                json!({ "protocolVersion": "2025-03-26", "capabilities": { "tools": {} }, "serverInfo": { "name": "old", "version": "1" } }),
            ),
            Some("tools/list") => ("result", list(call["params"]["cursor"].as_str())),
            Some("notifications/initialized") => return (202, String::new()),
            _ => ("error", json!({ "code": -32601, "message": "Method not found" })),
        };
        (200, json!({ "jsonrpc": "2.0", "id": call["id"], key: outcome }).to_string())
    };
    Receiver::answering(answer).unwrap()
}

fn listening(port: u16, command: &mut std::process::Command) -> Running {
    let running = Running::start(command.stdout(Stdio::null()).stderr(Stdio::null())).unwrap();
    wait_until("the peer listens", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()).unwrap();
    running
}

#[tokio::test]
async fn what_vanishes_is_marked_and_a_failed_or_empty_sync_removes_nothing() {
    let grant = |id: &str| json!([{ "resource_type": "model_endpoint", "resource_id": id }]);
    let site = Site::with(json!({ "users": [{ "username": "ada", "grants": grant("*@gpu") }, { "username": "bo", "grants": grant("b@gpu") }] })).await;
    let answer = Arc::new(Mutex::new(models(&["a", "b", "openai/*"])));
    let server = Receiver::answering({
        let answer = answer.clone();
        move |_| answer.lock().unwrap().clone()
    })
    .unwrap();
    let (source, first) = add(&site, "openai", "gpu", &server.origin).await;
    assert_eq!((first.new, first.covered_users, first.left_out.len()), (2, 1, 1));
    let asked = server.take().remove(0);
    assert_eq!((&*asked.path, &*asked.headers["authorization"]), ("/v1/models", "Bearer sk-T0K3N"));
    let sync = async |next| {
        *answer.lock().unwrap() = next;
        site.service.sync_source(&site.system, &source.id).await.unwrap()
    };
    assert_eq!(sync(models(&["a", "c"])).await.data.missing, 1);
    assert!(site.may_use("bo", "model_endpoint", "b@gpu").await);
    for (next, cause) in [
        (models(&[]), "it lists nothing"),
        ((401, "private".to_owned()), "401 Unauthorized; check the credential"),
        ((307, String::new()), "redirects are not followed"),
        ((200, "<html>private".to_owned()), "is not JSON"),
        ((200, " ".repeat(9 << 20)), "larger than 8 MiB"),
    ] {
        let failure = sync(next).await.data.failure.unwrap();
        assert!(failure.contains(cause) && !failure.contains("private"), "{failure}");
        assert_eq!(catalog(&site), ["a@gpu", "b@gpu missing", "c@gpu"]);
    }
    sync(models(&["a", "b", "c"])).await;
    assert_eq!((catalog(&site)[1].as_str(), sync(models(&["c", "b", "a"])).await.change_id), ("b@gpu", None));
}

#[tokio::test]
async fn ollama_is_synced_on_schedule_once_among_replicas() {
    let site = Site::with(json!({})).await;
    let tags = json!({ "models": [{ "name": "qwen2.5:32b", "details": { "family": "qwen2", "parameter_size": "32.8B" } }] });
    let server = Receiver::answering(move |_| (200, tags.to_string())).unwrap();
    add(&site, "ollama", "gpu-1", &format!("{}/v1/", server.origin)).await;
    assert_eq!(
        (server.take()[0].path.as_str(), catalog(&site)),
        ("/api/tags", vec!["qwen2.5:32b@gpu-1 qwen2, 32.8B".to_owned()])
    );
    let replica = Service::open(&site.settings()).await.unwrap();
    for (minutes, syncs) in [(59, 0), (61, 1)] {
        let job = site.system.clone().at(service::now() + Duration::from_secs(60 * minutes));
        tokio::try_join!(site.service.sync_due_sources(&job), replica.sync_due_sources(&job)).unwrap();
        assert_eq!(server.take().len(), syncs);
    }
}

#[tokio::test]
async fn every_page_of_an_old_mcp_server_is_read_but_not_for_ever() {
    let site = Site::with(json!({})).await;
    let page = |name: &str, next: Option<&str>| json!({ "tools": [{ "name": name, "description": "Does it", "inputSchema": { "type": "object" } }], "nextCursor": next });
    let paged =
        old_mcp_server(move |cursor| if cursor == Some("") { page("b", None) } else { page("a", Some("")) });
    let (source, _) = add(&site, "mcp", "old", &paged.origin).await;
    site.apply(json!({ "resources": [{ "resource_type": "mcp_tool", "resource_id": "a@old", "description": "Ours" }] })).await;
    site.service.sync_source(&site.system, &source.id).await.unwrap();
    let endless = old_mcp_server(move |_| page("c", Some("again")));
    assert!(
        add(&site, "mcp", "endless", &endless.origin)
            .await
            .1
            .failure
            .unwrap()
            .contains("more than 200 pages")
    );
    let broken = Receiver::answering(|_| (500, "private".to_owned())).unwrap();
    assert_eq!(
        add(&site, "mcp", "broken", &broken.origin).await.1.failure.unwrap(),
        "it answered 500 Internal Server Error"
    );
    assert_eq!(catalog(&site), ["a@old Ours", "b@old Does it"]);
}

#[tokio::test]
async fn a_server_that_never_answers_is_given_up_on() {
    let (site, silent) =
        (Site::with(json!({})).await, tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap());
    let source = input(
        json!({ "kind": "openai", "name": "slow", "url": format!("http://{}", silent.local_addr().unwrap()) }),
    );
    let wait = async {
        let (mut connection, _) = silent.accept().await.unwrap();
        tokio::io::AsyncReadExt::read_u8(&mut connection).await.unwrap();
        tokio::time::pause();
        connection
    };
    let (report, _open) = tokio::join!(site.service.test_source(&site.system, None, &source), wait);
    assert_eq!(report.unwrap().failure.unwrap(), "it did not finish in 30 s");
}

#[tokio::test]
async fn a_credential_is_write_only_and_goes_to_no_other_server() {
    let site = Site::with(json!({ "roles": [{ "slug": "keeper", "permissions": ["catalog:write"] }], "users": [{ "username": "kim", "roles": [{ "role": "keeper" }] }] })).await;
    let (server, other) =
        (Receiver::answering(|_| models(&["a"])).unwrap(), Receiver::answering(|_| models(&["a"])).unwrap());
    let (source, _) = add(&site, "openai", "gpu", &server.origin).await;
    let stored: String = sqlx::query_scalar("SELECT credential FROM sources")
        .fetch_one(&mut site.connect().await)
        .await
        .unwrap();
    assert!(
        source.has_credential
            && !format!("{stored} {}", json!([source, site.audit(json!({})).await])).contains("T0K3N")
    );
    let (kim, moved) = (site.user("kim").await, input(json!({ "url": other.origin })));
    assert_eq!(code(site.service.test_source(&kim, Some(&source.id), &moved).await), Some(Code::Invalid));
    let own = |kind: &str| input(json!({ "kind": kind, "name": "own", "url": other.origin }));
    assert_eq!(code(site.service.create_source(&kim, &own("openai")).await), Some(Code::Ceiling));
    assert_eq!(code(site.service.create_source(&kim, &own("folder")).await), Some(Code::Invalid));
    assert!(other.take().is_empty());
}

#[tokio::test]
async fn a_folder_gives_skills() {
    let site = Site::with(json!({})).await;
    let folder = site.database.folder.path().join("skills");
    for (place, text) in [
        ("pdf", "\u{feff}---\r\nname: pdf\r\ndescription: >\r\n  Reads\r\n  PDFs\r\n---\r\n# PDF"),
        ("office/sheets", "---\nname: xlsx\ndescription: Use when: tables\n---\n"),
        ("bare", "# No front matter"),
        (".git/old", "---\nname: hidden\n---\n"),
        ("node_modules/package", "---\nname: installed\n---\n"),
        (".agents/skills/review", "# For agents"),
    ] {
        std::fs::create_dir_all(folder.join(place)).unwrap();
        std::fs::write(folder.join(place).join("SKILL.md"), text).unwrap();
    }
    let server = Service::open(&Settings { skills_folder: Some(folder), ..site.settings() }).await.unwrap();
    server.sync_due_sources(&site.system).await.unwrap();
    site.service.ready().await.unwrap();
    assert_eq!(catalog(&site), ["bare", "pdf Reads PDFs", "review", "xlsx Use when: tables"]);
}

#[tokio::test]
async fn the_tools_of_a_server_built_with_the_official_sdk_are_found() {
    let (site, port) = (Site::with(json!({})).await, free_port().unwrap());
    let script = format!(
        "from mcp.server.mcpserver import MCPServer\nserver = MCPServer('sums')\n@server.tool()\ndef add(a: int, b: int) -> int:\n    'Adds two numbers'\n    return a + b\n\
         server.run('streamable-http', host='127.0.0.1', port={port})"
    );
    let _server = listening(port, peer("python").unwrap().args(["-c", &script]));
    assert_eq!(add(&site, "mcp", "sums", &format!("http://127.0.0.1:{port}/mcp")).await.1.failure, None);
    assert_eq!(catalog(&site), ["add@sums Adds two numbers"]);
}

#[tokio::test]
async fn the_models_of_litellm_are_found() {
    let (site, port) = (Site::with(json!({})).await, free_port().unwrap());
    let model = |name: &str| json!({ "model_name": name, "litellm_params": { "model": "openai/x", "api_key": "x", "api_base": "http://127.0.0.1:9" } });
    let config = site.database.folder.path().join("litellm.yaml");
    std::fs::write(&config, json!({ "model_list": [model("claude-haiku"), model("meta/llama")], "general_settings": { "master_key": "sk-T0K3N" } }).to_string()).unwrap();
    let mut litellm = peer("litellm").unwrap();
    litellm.env("LITELLM_LOCAL_MODEL_COST_MAP", "True").args([
        "--host",
        "127.0.0.1",
        "--port",
        &port.to_string(),
        "--telemetry",
        "False",
        "--config",
    ]);
    let _server = listening(port, litellm.arg(config));
    assert_eq!(add(&site, "openai", "proxy", &format!("http://127.0.0.1:{port}/v1")).await.1.failure, None);
    assert_eq!(catalog(&site), ["claude-haiku@proxy", "meta/llama@proxy"]);
}

#[tokio::test]
async fn a_tool_needs_no_schema_and_may_have_its_title_among_its_annotations() {
    let site = Site::with(json!({})).await;
    let tools = json!([{ "name": "bare" }, { "name": "sum", "inputSchema": { "type": "object" }, "annotations": { "title": "Add up" } }]);
    let server = old_mcp_server(move |_| json!({ "tools": tools, "_meta": {} }));
    assert_eq!(add(&site, "mcp", "old", &server.origin).await.1.failure, None);
    let entries =
        site.service.catalog(&site.system, &CatalogFilter::default(), &Paging::all()).unwrap().items;
    assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.name.as_str())), ["Add up", "bare"]);
}

#[tokio::test]
async fn the_outbound_proxy_carries_all_but_its_exceptions() {
    let site = Site::with(json!({})).await;
    let [proxy, local] =
        ["through-the-proxy", "direct"].map(|id| Receiver::answering(move |_| models(&[id])).unwrap());
    let settings = Settings {
        outbound_proxy: Some(proxy.origin.clone()),
        outbound_no_proxy: vec!["inside.invalid".to_owned()],
        ..site.settings()
    };
    let service = Service::open(&settings).await.unwrap();
    let found = async |url: &str| {
        let source = input(json!({ "kind": "openai", "name": "s", "url": url }));
        service.test_source(&site.system, None, &source).await.unwrap().new_ids
    };
    assert_eq!(found("http://models.outside.invalid").await, ["through-the-proxy@s"]);
    assert_eq!(found(&local.origin).await, ["direct@s"]);
    assert_eq!(found("http://models.inside.invalid").await, [""; 0]);
    assert_eq!(
        Vec::from_iter(proxy.take().into_iter().map(|request| request.path)),
        ["http://models.outside.invalid/v1/models"]
    );
}
