//! The sections `[scheme]`, `[limiter]` and `[time]`, whose defaults and refusals depend on one another.

use super::Flux;
use super::reader::{POSITIVE, Reader, SHARE};
use super::settings::*;
use super::tree::Value;
use crate::basis::NodeKind;
use crate::limits;

pub fn read(reader: &mut Reader, system: SystemKind) -> (Scheme, Limiter, Time) {
    let scheme = scheme(reader, system);
    let method = reader.optional("time.method", |reader, node| reader.read_choice::<Method>("time.method", node));
    let relaxation = reader.flag("time.relaxation", false);
    let against_bounds = match method {
        _ if scheme.overintegrate => Some("`scheme.overintegrate`, whose projection undoes a limiter's work"),
        _ if relaxation => Some("`time.relaxation`, which may stretch a step past them"),
        Some(Method::Ck54) => Some("`ck54`, which is no SSP method like `ssprk43` and `ssprk33`"),
        Some(Method::Ark2) => Some("`ark2`, which is no SSP method, and is implicit only in the DG scheme"),
        _ => None,
    };
    let limiter = limiter(reader, system, &scheme, against_bounds, method == Some(Method::Ark2));
    let default_method = if limiter.has_bound() { Method::Ssprk43 } else { Method::Ck54 };
    let method = method.unwrap_or_else(|| {
        reader.record("time.method", Value::Text(default_method.name().into()));
        default_method
    });
    let time = time(reader, &scheme, &limiter, method, relaxation);
    (scheme, limiter, time)
}

fn flux(reader: &mut Reader, path: &str, default: Flux, system: SystemKind) -> Flux {
    let flux = reader.choice(path, default);
    if system == SystemKind::Kpp && !matches!(flux, Flux::Central | Flux::LaxFriedrichs) {
        let name = flux.name();
        reader.refuse(path, format!("`{name}` is a flux of the Euler equations; kpp has central and lax-friedrichs"));
    }
    flux
}

fn scheme(reader: &mut Reader, system: SystemKind) -> Scheme {
    let volume_default = if system == SystemKind::Kpp { Flux::Central } else { Flux::Chandrashekar };
    let scheme = Scheme {
        degree: reader.whole("scheme.degree", 3, 1..=limits::DEGREE),
        nodes: reader.choice("scheme.nodes", NodeKind::Lobatto),
        overintegrate: reader.flag("scheme.overintegrate", false),
        volume_flux: flux(reader, "scheme.volume_flux", volume_default, system),
        surface_flux: flux(reader, "scheme.surface_flux", Flux::LaxFriedrichs, system),
        precision: reader.choice("scheme.precision", Precision::F32),
    };
    if !scheme.volume_flux.is_symmetric() {
        let known = Flux::SYMMETRIC_NAMES.join(", ");
        reader.refuse("scheme.volume_flux", format!("a volume flux must be symmetric: one of {known}"));
    }
    scheme
}

fn limiter_kinds(
    reader: &mut Reader,
    system: SystemKind,
    scheme: &Scheme,
    obstacle: Option<&str>,
    is_implicit: bool,
) -> Vec<LimiterKind> {
    use LimiterKind::*;
    let path = "limiter.use";
    let mut default = if system.is_gas() { vec![Muscl, Positivity] } else { vec![Indicator, CellEntropy] };
    let on_gauss = (default.contains(&CellEntropy) && scheme.nodes == NodeKind::Gauss).then_some("the Gauss nodes");
    if let Some(obstacle) = obstacle.or(on_gauss).filter(|_| !reader.has(path)) {
        let dropped = default.split_off(usize::from(!scheme.overintegrate && !is_implicit));
        let names: Vec<&str> = dropped.iter().map(|kind| kind.name()).collect();
        let mut text = format!("running without the default {}, because of {obstacle}", names.join(" and "));
        // `muscl` damps so little that it needs `positivity` at strong shocks.
        if default == [Muscl] {
            default = vec![Indicator];
            text += ", and so with the sturdier indicator in place of muscl";
        }
        reader.warn(path, text);
    }
    let kinds = reader.choices(path, &default);
    for kind in &kinds {
        let cause = match (kind, obstacle) {
            (Indicator | Muscl, Some(obstacle)) if scheme.overintegrate => format!("cannot work with {obstacle}"),
            (Muscl, _) if kinds.contains(&Indicator) => {
                "cannot go with `indicator`: each gives an element its alpha, so choose one".into()
            }
            (Muscl, _) if !system.is_gas() => "needs a gas. The flux of kpp is not convex, and slopes as steep as \
                these lead it to a wrong solution; use `indicator`"
                .into(),
            (Indicator | Muscl, _) => continue,
            (_, Some(obstacle)) => format!("is a bound, and bounds cannot be kept with {obstacle}"),
            (Positivity | MinEntropy | RelaxedMinEntropy, _) if system == SystemKind::Kpp => {
                "bounds a gas's state, which kpp lacks; bar-states and local-density bound q".into()
            }
            (CellEntropy, _) if scheme.nodes == NodeKind::Gauss => "needs Lobatto nodes. On Gauss nodes the finite \
                volumes see other face states than the DG scheme, so no blend of the two is known to keep an \
                element's entropy inequality. Choose other limiters in `limiter.use`"
                .into(),
            _ => continue,
        };
        reader.refuse(path, format!("`{}` {cause}", kind.name()));
    }
    if kinds.iter().any(|kind| !kind.is_bound()) && scheme.degree < 3 {
        let text = "below degree 3 the indicator fires on smooth flow too, and costs its order; see `limiter.use`";
        reader.warn("scheme.degree", text);
    }
    kinds
}

fn limiter(
    reader: &mut Reader,
    system: SystemKind,
    scheme: &Scheme,
    against_bounds: Option<&str>,
    is_implicit: bool,
) -> Limiter {
    let is_default = !reader.has("limiter.use");
    let kinds = limiter_kinds(reader, system, scheme, against_bounds, is_implicit);
    let bounded = kinds.iter().any(|kind| kind.is_bound());
    let is_muscl = kinds.contains(&LimiterKind::Muscl);
    let watched = if is_muscl { IndicatorVariable::Density } else { IndicatorVariable::DensityPressure };
    let fixed = reader.optional("limiter.fixed", |reader, node| match &node.value {
        Value::Text(text) if text.trim().eq_ignore_ascii_case("random") => Some(FixedAlpha::Random),
        _ => reader.read_number("limiter.fixed", node, ("from 0 to 1, or \"random\"", SHARE.1)).map(FixedAlpha::Value),
    });
    if fixed.is_some() && scheme.overintegrate {
        reader.refuse("limiter.fixed", "blending cannot work with `scheme.overintegrate`, whose projection undoes it");
    }
    let fraction = ("at least 0 and below 1", (|x| (0.0..1.0).contains(&x)) as fn(f64) -> bool);
    let limiter = Limiter {
        kinds,
        is_default,
        flux: flux(reader, "limiter.flux", if bounded { Flux::LaxFriedrichs } else { scheme.surface_flux }, system),
        variable: reader.choice("limiter.variable", watched),
        alpha_min: reader.number("limiter.alpha_min", 0.001, ("from 0 to 0.5", |x| (0.0..=0.5).contains(&x))),
        alpha_max: reader.number("limiter.alpha_max", 0.5, SHARE),
        smooth: reader.flag("limiter.smooth", !is_muscl),
        positivity_fraction: reader.number("limiter.positivity_fraction", 0.1, fraction),
        beta: reader.number("limiter.beta", 0.0, SHARE),
        per_element: reader.flag("limiter.per_element", false),
        fixed,
    };
    if is_implicit && limiter.blends() {
        reader.warn(
            "limiter.use",
            "`ark2` is implicit only in the DG scheme: where a limiter acts, it needs a far shorter step",
        );
    }
    if limiter.per_element && limiter.kinds.iter().all(|&kind| !kind.is_bound() || kind == LimiterKind::CellEntropy) {
        reader.warn("limiter.per_element", "`per_element` changes none of the limiters in use");
    }
    if bounded && limiter.flux != Flux::LaxFriedrichs {
        reader.warn("limiter.flux", "the bounds are only guaranteed with the lax-friedrichs subcell flux");
    }
    limiter
}

fn default_cfl(scheme: &Scheme, method: Method, rule: StepRule) -> f64 {
    let degree = scheme.degree as f64;
    let usual = match scheme.nodes {
        _ if rule == StepRule::LowOrder => return 0.9,
        _ if scheme.overintegrate => 2.5 / (degree + 2.0),
        NodeKind::Gauss => 3.0 / (degree + 2.0),
        NodeKind::Lobatto => 4.0 / (degree + 1.0),
    };
    match method {
        Method::Ssprk33 => usual / 2.0,
        Method::Ark2 if scheme.nodes == NodeKind::Lobatto => 2.0 / (degree + 2.0),
        Method::Ark2 => usual / 3.0,
        Method::Ssprk43 | Method::Ck54 => usual,
    }
}

fn time(reader: &mut Reader, scheme: &Scheme, limiter: &Limiter, method: Method, relaxation: bool) -> Time {
    reader.require("time.end");
    let end = reader.number("time.end", 1.0, POSITIVE);
    let rule = reader.choice("time.step", if limiter.has_local_bound() { StepRule::LowOrder } else { StepRule::Dg });
    let usual_cfl = default_cfl(scheme, method, rule);
    let size = match reader.has("time.dt") {
        true => StepSize::Fixed(reader.number("time.dt", end, POSITIVE)),
        false => StepSize::Cfl(reader.number("time.cfl", usual_cfl, POSITIVE)),
    };
    if reader.has("time.dt") && reader.has("time.cfl") {
        reader.refuse("time.dt", "give `time.dt` or `time.cfl`, not both");
    }
    if matches!(size, StepSize::Fixed(dt) if dt < 1e-13 * end) {
        reader.refuse("time.dt", "`time.dt` is below the limit of 1e-13 times `time.end`");
    }
    if limiter.has_local_bound() && matches!(size, StepSize::Cfl(cfl) if cfl > 1.0 || rule == StepRule::Dg) {
        let path = if rule == StepRule::Dg { "time.step" } else { "time.cfl" };
        reader.warn(path, "local bounds are only guaranteed with `step = \"low-order\"` and a `cfl` of at most 1");
    }
    if method == Method::Ark2 && (reader.has("mesh.file") || reader.has("mesh.remove") || rule == StepRule::LowOrder) {
        let cause = "`ark2` solves whole vertical columns at the DG step: it needs a box or a shell, \
            without `mesh.remove` or `step = \"low-order\"`";
        reader.refuse("time.method", cause);
    }
    if method == Method::Ark2 && scheme.overintegrate {
        let cause =
            "`ark2` solves each vertical line by itself, but `scheme.overintegrate` couples the lines of an element";
        reader.refuse("time.method", cause);
    }
    let max_steps =
        reader.optional("time.max_steps", |reader, node| reader.read_whole("time.max_steps", node, 0..=1 << 53));
    Time { end, size, usual_cfl, method, rule, relaxation, max_steps: max_steps.map(|steps| steps as u64) }
}
