//! The bound `cell-entropy`: Lin and Chan's (44).

use super::pack::Pack;
use super::subcells::Subcells;
use crate::physics::{Components, Real, System, bounds, vectorized};

/// [`bounds::knapsack`], compiled once for all systems.
fn cut<V: Real>(costs: &[V], permits: &mut [V], budget: &V) {
    vectorized!(V, { bounds::knapsack(costs, permits, *budget) })
}

impl<S: System> Pack<'_, S> {
    /// One knapsack for each element and direction.
    pub fn knapsack(&self, cells: &Subcells<S>, permits: &mut [S::V], costs: &mut [S::V]) {
        vectorized!(S::V, {
            let tables = self.tables;
            let n = self.layout.n;
            let variables = &cells.entropy_variables;
            for (direction, lines) in tables.lines.chunks_exact(self.layout.lines).enumerate() {
                for line in lines {
                    for m in 1..n {
                        let [left, right] = [line.node(m - 1), line.node(m)];
                        let for_left = self.antidiffusion_at(cells, &tables.sides[left][direction][1]);
                        let mut cost = (variables[right] - variables[left]).dot(for_left);
                        if self.features.gravity {
                            let for_right = self.antidiffusion_at(cells, &tables.sides[right][direction][0]);
                            cost = cost - variables[right].dot(for_left + for_right);
                        }
                        costs[line.subface(m)] = cost * tables.line_weights[line.index];
                    }
                }
                let inner_faces = lines[0].subface(1)..lines[0].subface(n);
                let budget = bounds::budget(cells.removed[direction], self.element_roughness(), self.case.limiter.beta);
                cut(&costs[inner_faces.clone()], &mut permits[inner_faces], &budget);
            }
        })
    }
}
