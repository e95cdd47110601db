//! `to-hlsl fxc|dxc FILE.wgsl...` writes the HLSL that wgpu would hand to that compiler, as `FILE.wgsl.fxc` or `.dxc`.

use std::error::Error;

use naga::back::hlsl::{BindTarget, Options, ShaderModel, Writer};
use naga::back::pipeline_constants::process_overrides;
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// Any register that no binding takes.
const SPECIAL_CONSTANTS_REGISTER: u32 = 12;

fn translate(source: &str, shader_model: ShaderModel) -> Result<String, Box<dyn Error>> {
    let module = naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module)?;
    let entry = Some((naga::ShaderStage::Compute, "main"));
    let (module, info) = process_overrides(&module, &info, entry, &Default::default())?;
    // Unchecked, as subflux builds its pipelines.
    let options = Options {
        shader_model,
        zero_initialize_workgroup_memory: false,
        restrict_indexing: false,
        force_loop_bounding: false,
        fake_missing_bindings: true,
        special_constants_binding: Some(BindTarget { register: SPECIAL_CONSTANTS_REGISTER, ..Default::default() }),
        ..Default::default()
    };
    let mut text = String::new();
    Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None)?;
    Ok(text)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let compiler = arguments.next().unwrap_or_default();
    let shader_model = match compiler.as_str() {
        "fxc" => ShaderModel::V5_1,
        "dxc" => ShaderModel::V6_0,
        _ => return Err("usage: to-hlsl fxc|dxc FILE.wgsl...".into()),
    };
    for path in arguments {
        let source = std::fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
        let text = translate(&source, shader_model).map_err(|error| format!("{path}: {error}"))?;
        std::fs::write(format!("{path}.{compiler}"), text)?;
    }
    Ok(())
}
