//! Which parts of the scheme a case needs, and where an element's numbers lie. Both backends go by this.

use crate::basis::Basis;
use crate::case::{Case, Flux, LimiterKind, Method, StepRule, StepSize, SystemKind};

/// Offsets and lengths count reals within one element's share of an array. A face point is `face * lines + line`.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub dimensions: usize,
    pub variables: usize,
    /// Points along a line.
    pub n: usize,
    /// Points in an element.
    pub nodes: usize,
    /// Lines along one direction, which is also the points on one face.
    pub lines: usize,
    pub face_points: usize,
    /// The reals of an element's conserved variables.
    pub state: usize,

    pub projected: bool,
    pub gravity: bool,
    /// All elements are parallelograms, with one set of metrics each.
    pub affine: bool,
    pub blends: bool,
    /// Whether a bound limits the states that a stage may reach, as all do but `cell-entropy`.
    pub bounds_states: bool,
    /// Whether element faces are blended too, which takes a second pass to agree on their alpha.
    pub blends_faces: bool,
    /// Whether `positivity` is the only bound, so that a quiet element can skip the low-order scheme.
    pub skips_quiet: bool,
    pub measures_low_order: bool,

    /// A register begins with the conserved variables, node by node. With projection, the face states follow.
    pub traces: usize,
    /// With projection and gravity: each end node's state, lifted to its face. Like the traces, as primitives.
    pub lifted: Option<usize>,
    /// The indicator's alpha before smoothing, and the roughness.
    pub modal: Option<usize>,
    pub register: usize,

    /// The geometry begins with the vectors J a^d: by direction, then by position on the line, then by line.
    pub face_normals: Option<usize>,
    pub inverse_jacobian: usize,
    /// The geopotential at the nodes, and with projection at the face points after them.
    pub levels: usize,
    /// The geopotential at the solution nodes. It is an array of its own only with over-integration.
    pub node_levels: usize,
    pub positions: Option<usize>,
    pub least_alpha: Option<usize>,
    pub geometry: usize,

    /// The array that the low-storage and implicit methods carry from stage to stage.
    pub carried: usize,
    /// The low-order density at each face point, for `local-density`.
    pub low_densities: usize,
    /// For blended faces: a permit at each face point, then a deferred residual at each, then the share applied.
    pub deferred: usize,
    /// For `ark2`: the unknowns at a node. Three suffice, unless the surface flux damps the horizontal wind at the
    /// speed of sound; then they are the conserved variables themselves.
    pub unknowns: usize,
    /// How far from the diagonal a column's matrix reaches, and the reals of a node's rows and frame.
    pub half_band: usize,
    pub factor_row: usize,
    /// An element's share of its column's record.
    pub implicit: usize,
}

impl Layout {
    pub fn new(case: &Case, basis: &Basis, dimensions: usize, affine: bool) -> Self {
        use LimiterKind::*;
        let (limiter, n, projected) = (&case.limiter, basis.len(), basis.projected);
        let variables = if case.equations.system == SystemKind::Kpp { 1 } else { dimensions + 2 };
        let (nodes, lines) = (n.pow(dimensions as u32), n.pow(dimensions as u32 - 1));
        let (face_points, gravity, blends) =
            (2 * dimensions * lines, case.equations.geopotential.is_some(), limiter.blends());
        let bounds_states = limiter.has_local_bound() || limiter.uses(Positivity);
        let blends_faces = if projected { blends } else { bounds_states && limiter.flux != case.scheme.surface_flux };
        let measures_low_order = matches!(case.time.size, StepSize::Cfl(_))
            && (case.time.rule == StepRule::LowOrder || limiter.uses(Positivity));
        let modal = limiter.uses(Indicator)
            || limiter.uses(RelaxedMinEntropy)
            || (limiter.uses(CellEntropy) && limiter.beta > 0.0);
        let when = |condition: bool, count: usize| if condition { count } else { 0 };
        let take = |end: &mut usize, count: usize| (count > 0).then(|| std::mem::replace(end, *end + count));
        let state = nodes * variables;
        let (mut register, per_element) = (state, if affine { 1 } else { nodes });
        let mut geometry = dimensions * dimensions * per_element;
        let damps_shear = matches!(case.scheme.surface_flux, Flux::LaxFriedrichs | Flux::Hll | Flux::ChandrashekarEs);
        let unknowns = if damps_shear { variables } else { 3 };
        let half_band = unknowns * if projected { 2 * n } else { n } - 1;
        let is_implicit = case.time.method == Method::Ark2;
        let factor_row = when(is_implicit, unknowns * (2 * half_band + 1) + 2 * dimensions);
        let face_normals = take(&mut geometry, when(projected && !affine, face_points * dimensions));
        let inverse_jacobian = take(&mut geometry, per_element).unwrap_or(0);
        let levels = take(&mut geometry, when(gravity, nodes + when(projected, face_points))).unwrap_or(0);
        let solution_nodes = (basis.degree + 1).pow(dimensions as u32);
        let node_levels = take(&mut geometry, when(gravity && basis.filter.is_some(), solution_nodes));
        Self {
            dimensions,
            variables,
            n,
            nodes,
            lines,
            face_points,
            state,
            projected,
            gravity,
            affine,
            blends,
            bounds_states,
            blends_faces,
            skips_quiet: limiter.uses(Positivity)
                && limiter.kinds.iter().all(|kind| matches!(kind, Indicator | Positivity)),
            measures_low_order,
            traces: take(&mut register, when(projected, face_points * variables)).unwrap_or(0),
            lifted: take(
                &mut register,
                when(projected && gravity && (blends || measures_low_order), face_points * variables),
            ),
            modal: take(&mut register, when(modal, 2)),
            register,
            face_normals,
            inverse_jacobian,
            levels,
            node_levels: node_levels.unwrap_or(levels),
            positions: take(
                &mut geometry,
                when(case.source.as_ref().is_some_and(|s| s.value.uses_position()), nodes * dimensions),
            ),
            least_alpha: take(&mut geometry, when(limiter.fixed.is_some(), 1)),
            geometry,
            carried: when(matches!(case.time.method, Method::Ck54 | Method::Ark2), state),
            low_densities: when(limiter.uses(LocalDensity), face_points),
            deferred: when(blends_faces, face_points * (variables + 1) + 1),
            unknowns,
            half_band,
            factor_row,
            implicit: when(is_implicit, nodes * (factor_row + 1)),
        }
    }

    /// Where the metric vector of position `i` on a line lies in the geometry.
    pub fn metric_at(&self, direction: usize, line: usize, i: usize) -> usize {
        self.dimensions * if self.affine { direction } else { (direction * self.n + i) * self.lines + line }
    }

    pub fn face_normal_at(&self, face: usize, line: usize) -> usize {
        let own = self.face_normals.map(|at| at + (face * self.lines + line) * self.dimensions);
        own.unwrap_or_else(|| self.metric_at(face / 2, line, face % 2 * (self.n - 1)))
    }

    /// The reals of a boundary point: its code, the given primitives and its position.
    pub fn boundary_point(&self) -> usize {
        1 + self.variables + self.dimensions
    }

    /// The reals that the stages write, for each element.
    pub fn changing(&self) -> usize {
        3 * self.register + self.carried + self.low_densities + self.deferred
    }

    /// The bytes that a backend holds for each element, with reals of this size.
    pub fn element_bytes(&self, real: usize) -> usize {
        (self.changing() + self.geometry + self.implicit) * real + 2 * self.dimensions * size_of::<u32>()
    }
}
