//! `subflux cases` and `subflux adapters`.

use serde_json::{Value, json};

use super::terminal::{self, note, say};
use crate::backend::gpu;
use crate::case::{Case, builtin};
use crate::error::{Error, Result, nearest, show_bytes};

pub fn cases(name: Option<&str>) -> Result<()> {
    let Some(name) = name else {
        let row = |(name, text): &(&str, &str)| Ok(vec![name.to_string(), Case::from_toml(text, &[])?.title]);
        terminal::table(&builtin::CASES.iter().map(row).collect::<Result<Vec<_>>>()?);
        return Ok(());
    };
    let near = nearest(name, builtin::CASES.iter().map(|(name, _)| *name)).unwrap_or_default();
    let (_, text) = builtin::find_case(name)
        .ok_or_else(|| Error::input(format!("there is no built-in case `{name}`; the nearest is `{near}`")))?;
    say(text.trim_end());
    Ok(())
}

pub fn adapters(as_json: bool) {
    let adapters = gpu::adapters();
    if adapters.is_empty() {
        note(format_args!("no adapter was found. {}", gpu::HOW_TO_GET_ONE));
    }
    let describe = |adapter: &gpu::Adapter| {
        let (info, limits) = (adapter.info(), adapter.limits());
        json!({
            "name": info.name,
            "api": info.backend.to_str(),
            "kind": adapter.kind(),
            "driver": adapter.driver(),
            "f64": adapter.has_f64(),
            "memory_bytes": adapter.memory(),
            "binding_bytes": limits.max_storage_buffer_binding_size,
            "buffer_bytes": limits.max_buffer_size,
            "workgroup_bytes": limits.max_compute_workgroup_storage_size,
            "workgroup_threads": limits.max_compute_invocations_per_workgroup,
        })
    };
    let all: Vec<Value> = adapters.iter().map(describe).collect();
    if as_json {
        return say(format_args!("{:#}", Value::from(all)));
    }
    let keys = ["name", "api", "kind", "f64", "memory_bytes", "binding_bytes", "workgroup_bytes"];
    let cell = |value: &Value| match value {
        Value::Bool(has) => if *has { "yes" } else { "no" }.into(),
        Value::String(text) => text.clone(),
        _ => value.as_u64().map_or("unknown".into(), show_bytes),
    };
    let head = ["adapter", "API", "kind", "f64", "memory", "per binding", "per workgroup"].map(String::from).to_vec();
    let rows = all.iter().map(|adapter| keys.iter().map(|key| cell(&adapter[key])).collect());
    terminal::table(&[head].into_iter().filter(|_| !all.is_empty()).chain(rows).collect::<Vec<_>>());
}
