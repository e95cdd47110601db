//! Blending with subcell finite volumes. The flux through a subcell face is the low-order one, plus a permit times
//! the *antidiffusion*: what the DG scheme's flux has more.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::faces::{Shown, flux};
use super::kernels::{MaskOf, Worker, pack_of};
use super::vectorized;
use crate::backend::program::Ending;
use crate::case::{Flux, LimiterKind};
use crate::physics::{Components, Mask, Real, System, bounds};

impl<S: System> Worker<'_, S> {
    /// Leaves the rate of the blended scheme, less what is deferred to `finish`.
    pub fn blend(&mut self) {
        let (layout, limiter) = (self.layout, &self.case.limiter);
        if layout.blends_faces {
            self.nodal_surface(limiter.flux, true);
        }
        let (alpha, is_pure) = if layout.blends { self.element_alpha() } else { (S::V::zeroed(), u64::MAX) };
        let all = (1 << S::V::LANES) - 1;
        let mut quiet = None;
        if !limiter.has_bound() && is_pure & all == all || layout.skips_quiet && is_pure != 0 {
            self.high_order_rate();
            quiet = layout.skips_quiet.then(|| self.quiet_lanes(alpha));
        }
        let is_skipped =
            if limiter.has_bound() { quiet.is_some_and(|(_, lanes)| lanes == all) } else { is_pure & all == all };
        if !is_skipped {
            self.low_order();
            self.limit(alpha, quiet.map(|(mask, _)| mask));
            self.add_antidiffusion();
        }
        if layout.blends_faces {
            self.defer_faces(is_skipped);
        }
        if self.job.pass.ending == Ending::Probe {
            for (alpha, &asked) in self.out.side.iter_mut().zip(&self.scratch.asked) {
                *alpha = if is_skipped { S::V::zeroed() } else { asked };
            }
        }
    }

    /// The alpha that `fixed` and the indicator ask for, and a bit for each lane where it is zero.
    fn element_alpha(&self) -> (S::V, u64) {
        vectorized!(S::V, {
            let (layout, limiter, lanes) = (self.layout, &self.case.limiter, S::V::LANES);
            let mut alpha = if let Some(at) = layout.least_alpha { self.geometry.reals[at] } else { S::V::zero() };
            if let Some(offset) = layout.modal.filter(|_| limiter.uses(LimiterKind::Indicator)) {
                alpha = alpha.max(self.register(self.job.pass.input)[offset]);
                let shown = Shown {
                    array: self.whole_register(self.job.pass.input),
                    stride: layout.register,
                    offset,
                    across: &[],
                };
                for plan in if limiter.smooth { self.plans() } else { &[] } {
                    let mut beyond = S::V::load(&shown.array[shown.start(plan.lead, lanes)..]);
                    for &(lane, source) in self.patches(plan) {
                        beyond.set_lane(
                            lane.into(),
                            shown.array[shown.start(source, lanes).wrapping_add(lane.into())].into(),
                        );
                    }
                    alpha = alpha.max(beyond * 0.5);
                }
            }
            (alpha, (!alpha.is_positive()).bits())
        })
    }

    /// The lanes where the DG update keeps `positivity`'s bound for any low-order update that the data allow; see
    /// [`bounds::quiet_share`]. As a mask, and as bits.
    fn quiet_lanes(&self, alpha: S::V) -> (MaskOf<S>, u64) {
        vectorized!(S::V, {
            let (system, scratch, dt) = (self.system, &*self.scratch, self.euler_step());
            let (base, mut spread) = (scratch.points[self.tables.middle_node], scratch.spread);
            for point in &scratch.points {
                spread = spread.max(system.spread(point, &base));
            }
            let (share, is_narrow) = bounds::quiet_share(spread, self.case.limiter.positivity_fraction);
            let mut is_quiet = is_narrow & !alpha.is_positive();
            for (node, (state, rate)) in self.states(self.job.pass.input).iter().zip(&scratch.rate).enumerate() {
                let next = system.point(rate.times_plus(dt, *state), self.geometry.level(node));
                is_quiet = is_quiet & system.keeps(&next, &scratch.points[node], share);
            }
            (is_quiet, is_quiet.bits())
        })
    }

    /// The DG flux less the low-order one at a point of an element face.
    #[inline(always)]
    fn face_antidiffusion(&self, face: usize, line: usize) -> S::State {
        let at = face * self.layout.lines + line;
        let difference = self.scratch.face_fluxes[at] - self.scratch.low_face_fluxes[at];
        if !self.layout.projected {
            return difference;
        }
        let normal = self.geometry.face_normal(face, line);
        self.system.pushed(difference, [&self.inner_node(at), &self.scratch.traces[at]], normal)
    }

    /// The rate of the finite volumes and the antidiffusion; and, for the limiters that need them, the range of each
    /// node's bar states and the entropy that each subcell face removes.
    fn low_order(&mut self) {
        vectorized!(S::V, {
            let (system, geometry, tables, layout, limiter) =
                (self.system, self.geometry, self.tables, self.layout, &self.case.limiter);
            let (n, lines, zero) = (layout.n, layout.lines, S::State::zeroed());
            let (has_bars, has_knapsack) =
                (limiter.uses(LimiterKind::BarStates), limiter.uses(LimiterKind::CellEntropy));
            self.scratch.rate.fill(zero);
            if has_bars {
                self.start_bars();
            }
            for node in 0..if has_knapsack { layout.nodes } else { 0 } {
                self.scratch.states[node] = system.entropy_variables(&self.scratch.points[node], geometry.level(node));
            }
            self.scratch.budgets = Zeroable::zeroed();
            for (number, line) in tables.lines.iter().enumerate() {
                let (d, low_face, first) = (
                    line.direction,
                    2 * line.direction * lines + line.index,
                    line.direction * (n + 1) * lines + line.index,
                );
                let ends = if layout.blends_faces {
                    [self.face_antidiffusion(2 * d, line.index), self.face_antidiffusion(2 * d + 1, line.index)]
                } else {
                    [zero; 2]
                };
                let scratch = &mut *self.scratch;
                let faces = if layout.blends_faces { &scratch.low_face_fluxes } else { &scratch.face_fluxes };
                let (mut entering, mut sum) = (faces[low_face], ends[0]);
                scratch.antidiffusion[first] = sum;
                for i in 0..n {
                    let (node, mut leaving, mut next_entering) = (line.node(i), faces[low_face + lines], zero);
                    if i + 1 < n {
                        let (next, normal) = (node + line.stride, geometry.subcell_normal(tables, line, i + 1));
                        let (mut left, mut right, mut levels) = (scratch.points[node], scratch.points[next], None);
                        if layout.gravity {
                            // Both states are lifted to the higher node, so that a resting atmosphere has no jump.
                            let level = geometry.level(node).max(geometry.level(next));
                            left = system.lifted(&left, level - geometry.level(node));
                            right = system.lifted(&right, level - geometry.level(next));
                            levels = Some([level; 2]);
                        }
                        let views = flux(&system, [limiter.flux, Flux::LaxFriedrichs], [&left, &right], normal, levels);
                        (leaving, next_entering) = (views.left, views.right);
                        if has_bars {
                            let bar = bounds::bar_density(&system, [&left, &right], normal);
                            for node in [node, next] {
                                scratch.bars[node] = [scratch.bars[node][0].min(bar), scratch.bars[node][1].max(bar)];
                            }
                        }
                        if has_knapsack {
                            let whole = leaving + system.own_pressure(&left, normal);
                            let variables = [scratch.states[node], scratch.states[next]];
                            let found = bounds::dissipation(&system, [&left, &right], variables, whole, normal);
                            scratch.budgets[d] = found.times_plus(tables.line_weights[line.index], scratch.budgets[d]);
                        }
                    }
                    let residual = leaving - entering;
                    scratch.rate[node] = residual.times_plus(tables.inverse_weights[i], scratch.rate[node]);
                    sum = sum + (scratch.residuals[number * n + i] - residual);
                    scratch.antidiffusion[first + (i + 1) * lines] = sum;
                    entering = next_entering;
                }
                scratch.antidiffusion[first + n * lines] = ends[1];
                if layout.gravity {
                    // Mass and energy telescope; what is left of them is round-off, and must not become a source.
                    let mut remainder = (sum - ends[1]) * S::V::splat(0.5);
                    (remainder[0], remainder[S::VARIABLES - 1]) = (S::V::zero(), S::V::zero());
                    scratch.remainders[number] = remainder;
                    let mut passed = S::V::zero();
                    for m in 1..n {
                        passed = passed - tables.weights[m - 1];
                        scratch.antidiffusion[first + m * lines] =
                            remainder.times_plus(passed, scratch.antidiffusion[first + m * lines]);
                    }
                }
            }
            let is_forced = self.is_forced();
            for (node, rate) in self.scratch.rate.iter_mut().enumerate() {
                *rate = rate.times_plus(
                    -geometry.inverse_jacobian(node),
                    if is_forced { self.scratch.forcing[node] } else { zero },
                );
            }
        })
    }

    /// Begins each node's range with its own density and the bar states on element faces.
    #[inline(always)]
    fn start_bars(&mut self) {
        for (range, point) in self.scratch.bars.iter_mut().zip(&self.scratch.points) {
            *range = [self.system.primitives(point)[0]; 2];
        }
        for face in 0..2 * S::DIMENSIONS {
            for line in 0..self.layout.lines {
                let (at, normal) = (face * self.layout.lines + line, self.geometry.face_normal(face, line));
                let outward = if face % 2 == 0 { -normal } else { normal };
                let bar = bounds::bar_density(&self.system, [&self.inner_node(at), &self.scratch.outer[at]], outward);
                let range = &mut self.scratch.bars[self.tables.face_nodes[at]];
                *range = [range[0].min(bar), range[1].max(bar)];
            }
        }
    }

    /// The number of the subcell face on one side of a node, and what its antidiffusion adds to the node's residual.
    /// Under gravity a node's part of its line's remainder is shared among its inner faces.
    #[inline(always)]
    pub fn antidiffusion_at(&self, node: usize, d: usize, side: usize) -> (usize, S::State) {
        let (n, lines, crossing) = (self.layout.n, self.layout.lines, self.tables.crossings[node][d]);
        let (i, line) = (usize::from(crossing.position), usize::from(crossing.line));
        let subface = (d * (n + 1) + i + side) * lines + line;
        let own = if side == 0 { -self.scratch.antidiffusion[subface] } else { self.scratch.antidiffusion[subface] };
        if !self.layout.gravity || i + side == 0 || i + side == n {
            return (subface, own);
        }
        let portion = self.tables.weights[i] * if i == 0 || i == n - 1 { 1.0 } else { 0.5 };
        (subface, self.scratch.remainders[d * lines + line].times_plus(portion, own))
    }

    fn add_antidiffusion(&mut self) {
        vectorized!(S::V, {
            let n = self.layout.n;
            for (node, crossings) in self.tables.crossings.iter().enumerate() {
                let mut sum = S::State::zeroed();
                for (d, crossing) in crossings[..S::DIMENSIONS].iter().enumerate() {
                    let (i, mut residual) = (usize::from(crossing.position), S::State::zeroed());
                    for side in usize::from(i == 0)..2 - usize::from(i == n - 1) {
                        let (subface, added) = self.antidiffusion_at(node, d, side);
                        residual = added.times_plus(self.scratch.permits[subface], residual);
                    }
                    sum = residual.times_plus(self.tables.inverse_weights[i], sum);
                }
                self.scratch.rate[node] =
                    sum.times_plus(-self.geometry.inverse_jacobian(node), self.scratch.rate[node]);
            }
        })
    }

    /// Stores the element faces' permits and antidiffusion. A skipped element has applied all of it, another none.
    fn defer_faces(&mut self, is_skipped: bool) {
        vectorized!(S::V, {
            let (n, lines, points) = (self.layout.n, self.layout.lines, self.layout.face_points);
            let (permits, rest) = std::mem::take(&mut self.out.faces).split_at_mut(points);
            let (deferred, applied) = rest.split_at_mut(points * S::VARIABLES);
            let deferred: &mut [S::State] = cast_slice_mut(deferred);
            applied[0] = if is_skipped { S::V::one() } else { S::V::zero() };
            for face in 0..2 * S::DIMENSIONS {
                for line in 0..lines {
                    let subface = (face / 2 * (n + 1) + face % 2 * n) * lines + line;
                    permits[face * lines + line] = if is_skipped { S::V::one() } else { self.scratch.permits[subface] };
                    deferred[face * lines + line] = self.face_antidiffusion(face, line);
                }
            }
        })
    }

    /// Gives each element face the smaller of its two permits, and ends the stage.
    pub fn finish(&mut self) {
        let (layout, array) = (self.layout, &self.job.arrays.deferred);
        self.gather_scalars(array, layout.deferred);
        vectorized!(S::V, {
            let (permits, rest) = pack_of::<S::V>(array, self.pack, layout.deferred).split_at(layout.face_points);
            let (deferred, applied) = rest.split_at(layout.face_points * S::VARIABLES);
            let (deferred, scratch): (&[S::State], _) = (cast_slice(deferred), &mut *self.scratch);
            scratch.rate.copy_from_slice(cast_slice(&self.out.main[..layout.state]));
            for (at, &node) in self.tables.face_nodes.iter().enumerate() {
                let share = permits[at].min(scratch.outer_scalars[at]) - applied[0];
                if share.abs().is_positive().any() {
                    let scale = share * self.tables.inverse_weights[0] * self.geometry.inverse_jacobian(node);
                    let scale = if (at / layout.lines).is_multiple_of(2) { scale } else { -scale };
                    scratch.rate[node] = deferred[at].times_plus(scale, scratch.rate[node]);
                }
            }
        });
        self.update();
    }

    /// The pass before a stage with `local-density`.
    pub fn share_low_densities(&mut self) {
        self.load();
        self.surface();
        if self.layout.blends_faces {
            self.nodal_surface(self.case.limiter.flux, true);
        }
        self.force();
        self.low_order();
        vectorized!(S::V, {
            let (states, dt) = (self.states(self.job.pass.input), self.euler_step());
            for (density, &node) in self.out.faces.iter_mut().zip(&self.tables.face_nodes) {
                *density = self.scratch.rate[node][0].times_plus(dt, states[node][0]);
            }
        })
    }
}
