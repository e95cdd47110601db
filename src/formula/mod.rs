//! The formulas of a case file: parsed once, then evaluated on the host or printed as WGSL.

mod graph;
mod operation;
mod parse;
mod recentre;
#[cfg(test)]
mod tests;

pub use graph::{Graph, Id};
use operation::Operation;

use crate::parallel;

/// What a formula may depend on. A scalar system's `q` is `Rho`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    X,
    Y,
    Z,
    T,
    Rho,
    U,
    V,
    W,
    P,
    /// `T`, which only the viscosity sees.
    Temperature,
}

impl Variable {
    fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// The values of the variables at a point, but for the temperature, in the order of [`Variable`].
pub type Arguments = [f64; 9];

pub fn arguments([x, y, z]: [f64; 3], t: f64, [rho, u, v, w, p]: [f64; 5]) -> Arguments {
    [x, y, z, t, rho, u, v, w, p]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Node {
    Constant(u64),
    Variable(Variable),
    /// Operands are earlier nodes; the last is repeated to fill the array.
    Apply(Operation, [usize; 3]),
}

/// One or more values as functions of the variables, as a straight list of operations.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    nodes: Vec<Node>,
    outputs: Vec<usize>,
}

/// Points evaluated together, which pays for the interpreter's dispatch.
const BATCH: usize = 64;

impl Formula {
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The first output, if it depends on nothing.
    pub fn constant(&self) -> Option<f64> {
        match self.nodes[self.outputs[0]] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.nodes.contains(&Node::Variable(variable))
    }

    pub fn uses_position(&self) -> bool {
        [Variable::X, Variable::Y, Variable::Z].into_iter().any(|variable| self.uses(variable))
    }

    /// Evaluates at `count` points. `argument(point, variable)` supplies the input, and `store(point, output, value)`
    /// takes the results. `scratch` is only there to be reused.
    pub fn evaluate(
        &self,
        scratch: &mut Vec<f64>,
        count: usize,
        argument: impl Fn(usize, Variable) -> f64,
        mut store: impl FnMut(usize, usize, f64),
    ) {
        for first in (0..count).step_by(BATCH) {
            let rows = BATCH.min(count - first);
            scratch.resize(self.nodes.len() * rows, 0.0);
            for (index, node) in self.nodes.iter().enumerate() {
                let (earlier, later) = scratch.split_at_mut(index * rows);
                let column = &mut later[..rows];
                match *node {
                    Node::Constant(bits) => column.fill(f64::from_bits(bits)),
                    Node::Variable(variable) => {
                        column.iter_mut().enumerate().for_each(|(row, value)| *value = argument(first + row, variable));
                    }
                    Node::Apply(operation, operands) => {
                        operation.apply(column, operands.map(|operand| &earlier[operand * rows..][..rows]));
                    }
                }
            }
            for (output, &node) in self.outputs.iter().enumerate() {
                (0..rows).for_each(|row| store(first + row, output, scratch[node * rows + row]));
            }
        }
    }

    /// The first `N` outputs at `points` and time `t`, for a formula that does not see the state. The rest are zero.
    pub fn sample<const N: usize>(&self, points: &[[f64; 3]], t: f64) -> Vec<[f64; N]> {
        const SHARE: usize = 64 * BATCH;
        let mut values = vec![[0.0; N]; points.len()];
        let work = |(values, points): (&mut [[f64; N]], &[[f64; 3]])| {
            let argument = |point: usize, variable: Variable| points[point].get(variable as usize).map_or(t, |&x| x);
            self.evaluate(&mut Vec::new(), points.len(), argument, |point, k, value| values[point][k] = value);
        };
        if points.len() <= SHARE {
            work((&mut values, points));
        } else {
            parallel::for_each(values.chunks_mut(SHARE).zip(points.chunks(SHARE)), work);
        }
        values
    }

    /// WGSL statements that read the variables by their names, and the names of the results.
    /// No text of the user's gets into them.
    pub fn wgsl(&self, literal: impl Fn(f64) -> String) -> (String, Vec<String>) {
        let mut statements = String::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let value = match *node {
                Node::Constant(bits) => format!("real({})", literal(f64::from_bits(bits))),
                Node::Variable(variable) => {
                    ["x.x", "x.y", "x.z", "t", "rho", "v.x", "v.y", "v.z", "p", "temperature"][variable as usize].into()
                }
                Node::Apply(operation, operands) => (["A", "B", "C"].into_iter().zip(operands))
                    .fold(operation.wgsl().to_owned(), |text, (slot, operand)| {
                        text.replace(slot, &format!("e{operand}"))
                    }),
            };
            statements += &format!("    let e{index} = {value};\n");
        }
        (statements, self.outputs.iter().map(|node| format!("e{node}")).collect())
    }
}
