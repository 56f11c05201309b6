//! Compiles the console for the browser.

use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result};
use wasm_bindgen_cli_support::Bindgen;
use wasm_toolchain::{TARGET, Toolchain, run};

/// The script and the wasm, each with its file name.
pub fn build(root: &Path, out: &Path, release: bool) -> Result<Vec<(String, Vec<u8>)>> {
    // The outer cargo holds the lock on its own folder. This one stands beside `debug` and `release`.
    let target_folder = out.ancestors().nth(4).context("OUT_DIR is not in a target folder")?.join("wasm");
    let profile = if release { "wasm-release" } else { "wasm-dev" };
    let erased = env::var_os("CARGO_CFG_ERASE_COMPONENTS").is_some();

    let mut cargo = Toolchain::find()?.cargo("rustc");
    cargo
        .current_dir(root)
        .env("RUSTFLAGS", if erased { "--cfg erase_components" } else { "" })
        .args(["--package", "portcullis-app", "--lib", "--crate-type", "cdylib", "--features", "hydrate"])
        .args(["--locked", "--profile", profile, "--target-dir"])
        .arg(&target_folder);
    run(&mut cargo).context("the console does not compile for the browser")?;

    let bound = out.join("bindgen");
    Bindgen::new()
        .input_path(target_folder.join(TARGET).join(profile).join("portcullis_app.wasm"))
        .out_name("portcullis")
        .web(true)?
        .typescript(false)
        .remove_name_section(release)
        .remove_producers_section(true)
        .generate(&bound)?;
    ["portcullis.js", "portcullis_bg.wasm"]
        .into_iter()
        .map(|name| Ok((name.to_owned(), fs::read(bound.join(name))?)))
        .collect()
}
