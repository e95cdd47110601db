//! Assembles a kernel's WGSL: a header with the case's constants and formulas, then files of `shaders/`.

use std::fmt::Write;

use super::job::Job;
use super::schedule::FOLDED_ROWS;
use super::template::Template;
use super::workgroup::{LETTER_THREADS, Workgroup};
use crate::backend::control::{self, Totals};
use crate::backend::program::{Decision, Ending, Kernel};
use crate::backend::{Program, Rules};
use crate::basis::Matrix;
use crate::case::{BoundaryKind, Choice, Flux, IndicatorVariable, LimiterKind, Method, Precision};
use crate::discretization::Discretization;
use crate::formula::Formula;
use crate::physics::{Scalar, bounds, elementary, indicator};

/// How every assembled file begins.
pub const SIGNATURE: &str = "// Assembled by subflux.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shader {
    Pass(Kernel),
    Decide,
    Mail,
    Fold,
}

impl Shader {
    pub fn name(self) -> String {
        match self {
            Self::Pass(kernel) => format!("{kernel:?}").to_lowercase(),
            _ => format!("{self:?}").to_lowercase(),
        }
    }

    /// Those that a program may need, on a mesh of any size.
    pub fn all(program: &Program) -> Vec<Self> {
        let mut all: Vec<Self> = program.passes().map(|pass| Self::Pass(pass.kernel)).collect();
        all.extend([Self::Decide, Self::Mail, Self::Fold]);
        all.sort();
        all.dedup();
        all
    }
}

macro_rules! files {
    ($($name:ident),*) => { vec![$(include_str!(concat!("../../../shaders/", stringify!($name), ".wgsl"))),*] };
}

struct Header<'a> {
    discretization: &'a Discretization,
    text: String,
    template: Template,
}

impl Header<'_> {
    fn is_single(&self) -> bool {
        self.discretization.case.scheme.precision == Precision::F32
    }

    /// WGSL has no literal for an infinity or a NaN. The largest number stands in, which no state survives.
    fn literal(&self, value: f64) -> String {
        let most = if self.is_single() { f32::HUGE } else { f64::HUGE };
        format!("{:e}", if value.is_nan() { most } else { value.clamp(-most, most) })
    }

    fn line(&mut self, line: std::fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "{line}");
    }

    fn flags(&mut self, flags: &[(&str, bool)]) {
        for (name, flag) in flags {
            let name = name.to_uppercase().replace('-', "_");
            self.line(format_args!("const {name} = {flag};"));
            self.template.values.insert(name, (*flag).into());
        }
    }

    fn wholes(&mut self, wholes: &[(&str, usize)]) {
        for &(name, value) in wholes {
            self.line(format_args!("const {name} = {value}u;"));
            self.template.values.insert(name.into(), value as i64);
        }
    }

    fn reals(&mut self, reals: &[(&str, f64)]) {
        // naga cannot do arithmetic on f64 constants; a driver folds a variable that is never written just the same.
        let kind = if self.is_single() { "const" } else { "var<private>" };
        reals
            .iter()
            .for_each(|&(name, value)| self.line(format_args!("{kind} {name}: real = {};", self.literal(value))));
    }

    fn row(&self, values: &[f64]) -> String {
        format!(
            "array<real, {}>({})",
            values.len(),
            values.iter().map(|&value| self.literal(value)).collect::<Vec<_>>().join(", ")
        )
    }

    /// A constant that a loop indexes would be copied at each use.
    fn table(&mut self, name: &str, value: String) {
        self.line(format_args!(
            "{} {name} = {value};",
            if self.template.unrolls_lines { "const" } else { "var<private>" }
        ));
    }

    fn matrix(&mut self, name: &str, matrix: &Matrix, scale: f64) {
        let row = |row: usize| {
            format!("    {},\n", self.row(&matrix.row(row).iter().map(|entry| scale * entry).collect::<Vec<_>>()))
        };
        self.table(name, format!("array(\n{})", (0..matrix.rows).map(row).collect::<String>()));
    }

    fn sizes(&mut self, group: &Workgroup) {
        let (layout, single) = (&self.discretization.layout, self.is_single());
        self.flags(&[
            ("SINGLE", single),
            ("THREE_D", layout.dimensions == 3),
            ("IS_GAS", self.discretization.is_gas()),
            ("GRAVITY", layout.gravity),
            ("REDUCED", layout.unknowns < layout.variables),
            ("SPILLS", group.spills),
            ("PAIRED_NOTES", group.paired_notes),
        ]);
        let [epsilon, tiny, huge] = if single {
            [<f32 as Scalar>::EPSILON, f32::TINY, f32::HUGE]
        } else {
            [f64::EPSILON, f64::TINY, f64::HUGE]
        };
        self.reals(&[("EPSILON", epsilon), ("TINY", tiny), ("HUGE", huge)]);
        self.reals(&[("GAMMA", self.discretization.case.equations.gamma)]);
        self.wholes(&[
            ("DIMENSIONS", layout.dimensions),
            ("VARIABLES", layout.variables),
            ("DEGREE", self.discretization.basis.degree),
            ("N", layout.n),
            ("NODES", layout.nodes),
            ("SOLUTION_NODES", self.discretization.element_nodes()),
            ("LINES", layout.lines),
            ("FACE_POINTS", layout.face_points),
            ("ELEMENTS", group.elements),
            ("THREADS", group.threads),
            ("LETTER_THREADS", LETTER_THREADS),
            ("SLOTS", group.slots),
            ("TILE_NODES", group.tile_nodes),
            ("REGISTER", layout.register),
            ("TRACES", layout.traces),
            ("LIFTED", layout.lifted.unwrap_or(0)),
            ("MODAL", layout.modal.unwrap_or(0)),
            ("DEFERRED", layout.deferred),
            ("GEOMETRY", layout.geometry),
            ("FACE_NORMALS", layout.face_normals.unwrap_or(0)),
            ("INVERSE_JACOBIAN", layout.inverse_jacobian),
            ("LEVELS", layout.levels),
            ("NODE_LEVELS", layout.node_levels),
            ("POSITIONS", layout.positions.unwrap_or(0)),
            ("LEAST_ALPHA", layout.least_alpha.unwrap_or(0)),
            ("BOUNDARY_POINT", layout.boundary_point()),
            ("HEIGHT", self.discretization.partition.height),
            ("UNKNOWNS", layout.unknowns),
            ("HALF_BAND", layout.half_band),
            ("FACTOR_ROW", layout.factor_row),
            ("COLUMN_REALS", self.discretization.column_reals()),
            ("TOTALS", Totals::ENTRIES),
            ("FOLDED_ROWS", FOLDED_ROWS),
        ]);
        self.line(format_args!("const SHUFFLE = vec2({}u, {}u);", group.shuffle[0], group.shuffle[1]));
    }

    /// What every kernel must know of the control.
    fn statuses(&mut self, rules: &Rules) {
        self.flags(&[("RETRIES", rules.retries)]);
        let words = [
            ("RUNNING", control::RUNNING),
            ("LOOKING", control::LOOKING),
            ("FAULT_BITS", control::FAULT_BITS),
            ("WHOLE", Ending::Whole as u32),
            ("PROBE", Ending::Probe as u32),
        ];
        self.wholes(&words.map(|(name, value)| (name, value as usize)));
    }

    /// Only the deciding kernel has these, so that a driver finds the others in its cache after `time.end` has changed.
    fn decisions(&mut self, rules: &Rules) {
        self.flags(&[("IS_IMPLICIT", rules.is_implicit), ("HOLDS_STEP", rules.holds_step)]);
        let words = [
            ("PAUSED", control::PAUSED),
            ("FAILED", control::FAILED),
            ("STALE", control::STALE),
            ("FRESH", control::FRESH),
            ("DRIFTED", control::DRIFTED),
            ("NO_FAULT", control::NO_FAULT),
            ("LANDING_BITS", control::LANDING_BITS),
            ("MISMATCH_BITS", control::MISMATCH_BITS),
            ("MOST_HALVINGS", control::MOST_HALVINGS),
            ("REVIEW_EVERY", control::REVIEW_EVERY),
            ("ROW_EVERY", rules.row_every),
            ("RESULT", rules.result),
            ("DECISION_START", Decision::Start as u32),
            ("DECISION_PLAN", Decision::Plan as u32),
            ("DECISION_RELAX", Decision::Relax as u32),
            ("DECISION_LOOK", Decision::Look as u32),
        ];
        self.wholes(&words.map(|(name, value)| (name, value as usize)));
        self.reals(&[("TICK", rules.tick), ("LONGEST", control::LONGEST as f64)]);
        self.reals(&[("EVENED_STEPS", control::EVENED_STEPS), ("SLIVER", control::SLIVER)]);
        self.reals(&[("PER_SPEED", rules.per_speed), ("PER_LOW_ORDER_RATE", rules.per_low_order_rate)]);
    }

    /// The way to the solution nodes of an over-integrated scheme. Loops index these tables, so they are variables.
    fn solution_nodes(&mut self) {
        let discretization = self.discretization;
        if let Some(matrix) = &discretization.points_to_nodes {
            self.line(format_args!("var<private> TO_NODES = {};", self.row(&matrix.entries)));
            self.line(format_args!("var<private> NODE_WEIGHTS = {};", self.row(&discretization.nodes.weights)));
        }
    }

    fn scheme(&mut self) {
        let Discretization { case, layout, mesh, survey, basis, .. } = self.discretization;
        let (limiter, method) = (&case.limiter, case.time.method);
        self.flags(&[
            ("PROJECTED", layout.projected),
            ("FILTERS", basis.filter.is_some()),
            ("STANDARD_DGSEM", case.scheme.volume_flux == Flux::Central && !layout.gravity),
            ("AFFINE", layout.affine),
            ("LIFTS", layout.lifted.is_some()),
            ("ROTATES", case.equations.rotation.is_some()),
            ("SOURCE", case.source.is_some()),
            ("HAS_POSITIONS", layout.positions.is_some()),
            ("BOUNDARIES", mesh.boundary_faces().next().is_some()),
            ("BLENDS", layout.blends),
            ("BLENDS_FACES", layout.blends_faces),
            ("BOUNDS", limiter.has_bound()),
            ("BOUNDS_STATES", layout.bounds_states),
            ("SKIPS_QUIET", layout.skips_quiet),
            ("HAS_MODAL", layout.modal.is_some()),
            ("FIXED", limiter.fixed.is_some()),
            ("SMOOTHS", limiter.smooth),
            ("PER_ELEMENT", limiter.per_element),
            ("WATCHES_DENSITY", limiter.variable != IndicatorVariable::Pressure),
            ("WATCHES_PRESSURE", limiter.variable != IndicatorVariable::Density),
            ("MEASURES_LOW_ORDER", layout.measures_low_order),
            ("CARRIES", layout.carried > 0),
            ("KEEPS", method != Method::Ck54),
            ("IMPLICIT", method == Method::Ark2),
            ("RELAXES", case.time.relaxation),
        ]);
        LimiterKind::ALL.iter().for_each(|&kind| self.flags(&[(kind.name(), limiter.uses(kind))]));
        for &kind in BoundaryKind::ALL {
            self.flags(&[(
                &format!("HAS_{}", kind.name()),
                case.boundaries.iter().any(|boundary| boundary.kind == kind),
            )]);
            self.wholes(&[(&format!("KIND_{}", kind.name().to_uppercase()), kind as usize)]);
        }
        self.wholes(&[("MIDDLE_NODE", bounds::middle_node(layout.n, layout.dimensions))]);
        self.reals(&[
            ("HEAT", 1.0 / (case.equations.gamma - 1.0)),
            ("THRESHOLD", indicator::threshold(basis.degree)),
            ("ALPHA_MIN", limiter.alpha_min),
            ("ALPHA_MAX", limiter.alpha_max),
            ("POSITIVITY_FRACTION", limiter.positivity_fraction),
            ("SAFEGUARD", limiter.safeguard()),
            ("LN_SAFEGUARD", limiter.safeguard().ln()),
            ("BETA", limiter.beta),
            ("LEAST_ENTROPY", survey.least_entropy),
        ]);
        let rotation = case.equations.rotation.as_ref().map_or([0.0; 3], |rotation| rotation.value);
        self.line(format_args!(
            "const ROTATION = vec3<real>({});",
            rotation.map(|value| self.literal(value)).join(", ")
        ));
        let roles =
            [("volume", case.scheme.volume_flux), ("surface", case.scheme.surface_flux), ("limiter", limiter.flux)];
        Flux::ALL.iter().for_each(|&flux| self.flags(&[(flux.name(), roles.iter().any(|(_, used)| *used == flux))]));
        for (role, flux) in roles {
            let name = flux.name().replace('-', "_");
            self.line(format_args!("fn {role}_flux(l: Point, r: Point, n: Vector, means: Means) -> State {{ return {name}(l, r, n, means); }}"));
        }
    }

    fn operators(&mut self) {
        let basis = &self.discretization.basis;
        self.table("WEIGHTS", self.row(&basis.rule.weights));
        self.table(
            "INVERSE_WEIGHTS",
            self.row(&basis.rule.weights.iter().map(|weight| 1.0 / weight).collect::<Vec<_>>()),
        );
        self.matrix("HALF_SKEW", &basis.skew, 0.5);
        self.matrix("ENDS", &basis.ends, 1.0);
        self.matrix("SUBCELL_NORMALS", &basis.subcell_normals, 1.0);
        self.matrix("MODES", &basis.modes, 1.0);
        basis.filter.iter().for_each(|filter| self.matrix("FILTER", filter, 1.0));
        self.reals(&[("EXPONENT_REACH", elementary::exponent_reach(self.is_single()))]);
        self.line(format_args!("const LN_2 = {};", self.row(&elementary::LN_2_PARTS)));
        self.line(format_args!("const HALF_PI = {};", self.row(&elementary::HALF_PI_PARTS)));
        for (name, series) in [
            ("exponential", elementary::EXPONENTIAL),
            ("sine", elementary::SINE),
            ("cosine", elementary::COSINE),
            ("atanh", elementary::ATANH),
        ] {
            let terms = series.terms(self.is_single()).iter().rev().map(|&term| self.literal(term));
            let sum = terms.reduce(|inner, term| format!("{term} + x * ({inner})")).unwrap_or_default();
            self.line(format_args!("fn series_{name}(x: real) -> real {{ return {sum}; }}"));
        }
    }

    /// Statements that end by returning a formula's packed outputs.
    fn returning(&self, formula: &Formula) -> String {
        let (statements, outputs) = formula.wgsl(|value| self.literal(value));
        let packed: Vec<&str> = self.discretization.packing().iter().map(|&k| outputs[k].as_str()).collect();
        format!("{statements}    return array<real, VARIABLES>({});", packed.join(", "))
    }

    fn formulas(&mut self) {
        const STATE: &str = "array<real, VARIABLES>";
        let (discretization, case) = (self.discretization, &self.discretization.case);
        let unsteady: Vec<usize> =
            (0..case.boundaries.len()).filter(|&entry| discretization.is_unsteady(entry)).collect();
        self.flags(&[("FORMULAS", case.source.is_some() || !unsteady.is_empty())]);
        self.line(format_args!(
            "fn boundary_formula(entry: u32, x: vec3<real>, t: real, steady: {STATE}) -> {STATE} {{"
        ));
        for entry in unsteady {
            self.line(format_args!(
                "    if entry == {}u {{\n{}\n    }}",
                entry + 1,
                self.returning(&discretization.recentred(&case.boundaries[entry].state.formula))
            ));
        }
        self.line(format_args!("    return steady;\n}}"));
        let Some(source) = &discretization.source else { return };
        let [rho, u, v, w, p] = [0, 1, 2, 3, 4].map(|five| {
            discretization
                .packing()
                .iter()
                .position(|&k| k == five)
                .map_or("real(0.0)".into(), |k| format!("values[{k}]"))
        });
        self.line(format_args!("fn source_formula(x: vec3<real>, t: real, values: {STATE}) -> {STATE} {{"));
        self.line(format_args!(
            "    let rho = {rho};\n    let v = vec3({u}, {v}, {w});\n    let p = {p};\n{}\n}}",
            self.returning(source)
        ));
    }
}

pub fn assemble(discretization: &Discretization, rules: &Rules, group: &Workgroup, shader: Shader) -> String {
    const LONGEST_UNROLLED_LINE: usize = 8;
    let template = Template { unrolls_lines: discretization.layout.n <= LONGEST_UNROLLED_LINE, ..Template::default() };
    let mut header =
        Header { discretization, text: format!("{SIGNATURE} This is the kernel `{}`.\n", shader.name()), template };
    header.text += if header.is_single() { "alias real = f32;\n" } else { "enable wgpu_f64;\nalias real = f64;\n" };
    header.text += &Job::wgsl();
    for name in ["prepare", "low", "stage", "finish", "measure", "remainder", "relax", "diagnose", "decide"] {
        header.flags(&[(name, name == shader.name())]);
    }
    header.sizes(group);
    header.statuses(rules);
    let files = match shader {
        Shader::Decide => {
            header.decisions(rules);
            files![common, control]
        }
        Shader::Mail => files![common, mail],
        Shader::Fold => files![common, fold],
        Shader::Pass(Kernel::Solve) => files![common, solve],
        Shader::Pass(Kernel::Drift) => {
            header.reals(&[("MOST_DRIFT", control::MOST_DRIFT)]);
            files![common, drift]
        }
        Shader::Pass(kernel) => {
            header.scheme();
            header.operators();
            header.formulas();
            let system = if discretization.is_gas() {
                files![euler, euler_fluxes, euler_entropy, euler_boundaries]
            } else {
                files![kpp]
            };
            let own = match kernel {
                Kernel::Low | Kernel::Stage | Kernel::Finish => files![blend, limit, update, kernels],
                Kernel::Diagnose => {
                    header.solution_nodes();
                    files![nodes, measure, kernels]
                }
                Kernel::Gauge => {
                    header.solution_nodes();
                    header.reals(&[("DATUM", discretization.gauges.datum)]);
                    files![nodes, gauge]
                }
                _ => files![update, measure, kernels],
            };
            let scheme = files![bounds, indicator, element, faces, volume];
            [files![common, elementary, physics], system, scheme, own].concat()
        }
    };
    let body = header.template.expand(&files.join("\n"));
    format!("{}\n{body}", header.text)
}
