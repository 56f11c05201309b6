//! Builds what the browser loads (wasm, script, styles), so that the binary carries the whole console.

mod styles;
mod wasm;

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

fn main() -> Result<()> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let release = env::var("PROFILE")? == "release";
    for input in [
        "app/src",
        "app/Cargo.toml",
        "server/src/api/reference.rs",
        "policy/src",
        "style",
        "public",
        "Cargo.lock",
    ] {
        println!("cargo::rerun-if-changed=../{input}");
    }
    println!("cargo::rerun-if-env-changed={}", wasm_toolchain::COMPILER_VARIABLE);

    let mut assets = vec![("portcullis.css".to_owned(), styles::generate(&root)?.into_bytes())];
    // Clippy links nothing, so it has no use for the wasm.
    if env::var_os("CARGO_CFG_CLIPPY").is_none() && env::var_os("CLIPPY_ARGS").is_none() {
        assets.extend(wasm::build(&root, &out, release)?);
    }
    for file in files_below(&root.join("public"))? {
        let name = file.file_name().context("a public file has no name")?.display().to_string();
        assets.push((name, fs::read(file)?));
    }
    embed(&assets, &out, release)
}

/// Writes each asset, a brotli copy in release builds, and the table that `assets.rs` includes.
fn embed(assets: &[(String, Vec<u8>)], out: &Path, release: bool) -> Result<()> {
    let (mut table, mut version) = (String::from("&[\n"), Sha256::new());
    for (name, content) in assets {
        version.update(content);
        let plain = out.join(name);
        fs::write(&plain, content)?;
        let brotli = if release {
            let packed = out.join(format!("{name}.br"));
            brotli::CompressorWriter::new(fs::File::create(&packed)?, 1 << 16, 11, 22).write_all(content)?;
            format!("Some(include_bytes!({packed:?}))")
        } else {
            "None".to_owned()
        };
        writeln!(table, "Asset {{ name: {name:?}, plain: include_bytes!({plain:?}), brotli: {brotli} }},")?;
    }
    fs::write(out.join("assets.rs"), table + "]")?;
    let version: String = version.finalize().iter().take(8).map(|byte| format!("{byte:02x}")).collect();
    println!("cargo::rustc-env=PORTCULLIS_ASSET_VERSION={version}");
    Ok(())
}

fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        if path.is_dir() { files.extend(files_below(&path)?) } else { files.push(path) }
    }
    files.sort();
    Ok(files)
}
