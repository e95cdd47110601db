//! Lists the built-in cases and their meshes, so that adding one takes only its file.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn list(folder: &Path, extension: &str, entry: impl Fn(&Path) -> String) -> io::Result<String> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort_by_key(|path| path.with_extension(""));
    Ok(format!("&[{}]", paths.iter().map(|path| entry(path)).collect::<String>()))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases");
    // A developer's build leaves out the vector types that AVX2 makes needless, and so takes half the time.
    println!("cargo::rerun-if-env-changed=SUBFLUX_QUICK");
    println!("cargo::rustc-check-cfg=cfg(quick)");
    if env::var_os("SUBFLUX_QUICK").is_some() {
        println!("cargo::rustc-cfg=quick");
    }
    let folder = |variable: &str| PathBuf::from(env::var_os(variable).unwrap_or_default());
    let (cases, out) = (folder("CARGO_MANIFEST_DIR").join("cases"), folder("OUT_DIR"));
    let case = |path: &Path| format!("({:?}, include_str!({path:?})),", path.file_stem().unwrap_or_default());
    let mesh = |path: &Path| format!("({:?}, include_bytes!({path:?})),", path.file_name().unwrap_or_default());
    fs::write(out.join("cases.rs"), list(&cases, "toml", case)?)?;
    fs::write(out.join("meshes.rs"), list(&cases.join("meshes"), "msh", mesh)?)
}
