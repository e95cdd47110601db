//! Rewrites a formula for positions that are measured from another origin, so that it keeps its digits in f32.
//!
//! Far from the origin, x is a large constant plus a small rest. The constant is carried through the formula in f64 for
//! as long as that is exact, until it cancels, as in `x - 50*t - east`, or drops out, as in `sin(k*x)`.

use std::f64::consts::TAU;

use super::operation::Operation::{self, *};
use super::{Formula, Graph, Id, Node, Variable};

/// A value as `base + rest`.
#[derive(Clone, Copy)]
struct Split {
    base: f64,
    rest: Id,
    /// A bound on the size of the rest.
    reach: f64,
    /// Whether a part of the base comes from the origin.
    is_shifted: bool,
    /// A sum without a position in it, in its own order of operations. Its parts count only if it meets a position.
    as_written: Option<Id>,
}

impl Split {
    /// Whether the rest is so small that a nonlinear function may be expanded about the base.
    fn is_narrow(self) -> bool {
        8.0 * self.reach < self.base.abs()
    }

    fn is_constant(self) -> bool {
        self.reach == 0.0 && !self.is_shifted
    }
}

struct Rewriter {
    graph: Graph,
    zero: Id,
}

impl Rewriter {
    fn plain(&self, id: Id) -> Split {
        match self.graph.value(id) {
            Some(base) => Split { base, rest: self.zero, reach: 0.0, is_shifted: false, as_written: None },
            None => Split { base: 0.0, rest: id, reach: f64::INFINITY, is_shifted: false, as_written: None },
        }
    }

    fn sum(&mut self, a: Id, b: Id) -> Id {
        match [a, b].map(|id| self.graph.value(id) == Some(0.0)) {
            [true, _] => b,
            [_, true] => a,
            _ => self.graph.apply(Add, &[a, b]),
        }
    }

    fn times(&mut self, id: Id, factor: f64) -> Id {
        let factor = self.graph.constant(factor);
        self.graph.apply(Multiply, &[id, factor])
    }

    fn whole(&mut self, value: Split) -> Id {
        value.as_written.unwrap_or_else(|| {
            let base = self.graph.constant(value.base);
            self.sum(value.rest, base)
        })
    }

    fn scaled(&mut self, value: Split, factor: f64) -> Split {
        Split {
            base: value.base * factor,
            rest: self.times(value.rest, factor),
            reach: value.reach * factor.abs(),
            as_written: None,
            ..value
        }
    }

    fn added(&mut self, a: Split, b: Split) -> Split {
        Split {
            base: a.base + b.base,
            rest: self.sum(a.rest, b.rest),
            reach: a.reach + b.reach,
            is_shifted: true,
            as_written: None,
        }
    }

    fn subtracted(&mut self, a: Split, b: Split) -> Split {
        let opposite = self.scaled(b, -1.0);
        self.added(a, opposite)
    }

    /// (A + a) (B + b) = A B + (A b + a (B + b)).
    fn product(&mut self, a: Split, b: Split) -> Split {
        let first = self.times(b.rest, a.base);
        let whole_b = self.whole(b);
        let second = self.graph.apply(Multiply, &[a.rest, whole_b]);
        let reach = a.base.abs() * b.reach + a.reach * (b.base.abs() + b.reach);
        Split { base: a.base * b.base, rest: self.sum(first, second), reach, is_shifted: true, as_written: None }
    }

    /// 1 / (A + a) = 1 / A - a / (A (A + a)).
    fn inverse(&mut self, a: Split) -> Split {
        let whole = self.whole(a);
        let share = self.graph.apply(Divide, &[a.rest, whole]);
        Split { base: 1.0 / a.base, rest: self.times(share, -1.0 / a.base), reach: 2.0 * a.reach / a.base.powi(2), ..a }
    }

    /// sqrt(A + a) = sqrt A + a / (sqrt A + sqrt(A + a)).
    fn root(&mut self, a: Split) -> Split {
        let base = a.base.sqrt();
        let whole = self.whole(a);
        let root = self.graph.apply(Sqrt, &[whole]);
        let roots = self.whole(Split { base, rest: root, ..a });
        Split { base, rest: self.graph.apply(Divide, &[a.rest, roots]), reach: a.reach / base, ..a }
    }

    fn as_it_stands(&mut self, operation: Operation, operands: &[Split]) -> Split {
        let wholes: Vec<Id> = operands.iter().map(|&operand| self.whole(operand)).collect();
        let result = self.graph.apply(operation, &wholes);
        self.plain(result)
    }

    fn apply(&mut self, operation: Operation, operands: [Split; 3]) -> Split {
        let [a, b, _] = operands;
        let all_finite = a.base.is_finite() && b.base.is_finite();
        let is_shifted = a.is_shifted || b.is_shifted;
        match operation {
            // As in `x > 450000 + t`.
            Add | Subtract if all_finite && !is_shifted => {
                let whole = self.as_it_stands(operation, &operands);
                let parts = if operation == Add { self.added(a, b) } else { self.subtracted(a, b) };
                Split { is_shifted, as_written: Some(self.whole(whole)), ..parts }
            }
            _ if !is_shifted || !all_finite => self.as_it_stands(operation, &operands),
            Add => self.added(a, b),
            Subtract => self.subtracted(a, b),
            Negate => self.scaled(a, -1.0),
            Multiply if b.is_constant() => self.scaled(a, b.base),
            Multiply if a.is_constant() => self.scaled(b, a.base),
            Divide if b.is_constant() && b.base != 0.0 => self.scaled(a, 1.0 / b.base),
            Multiply if a.is_narrow() && b.is_narrow() => self.product(a, b),
            Divide if a.is_narrow() && b.is_narrow() => {
                let inverse = self.inverse(b);
                self.product(a, inverse)
            }
            Sqrt if a.is_narrow() && a.base > 0.0 => self.root(a),
            Abs if a.is_narrow() => self.scaled(a, a.base.signum()),
            Sin | Cos | Tan => self.as_it_stands(operation, &[Split { base: a.base % TAU, ..a }]),
            Mod if b.is_constant() => self.as_it_stands(operation, &[Split { base: a.base % b.base, ..a }, b]),
            Floor => {
                let rest = self.as_it_stands(operation, &[Split { base: a.base.fract(), ..a }]).rest;
                Split { base: a.base.trunc(), rest, reach: a.reach + 2.0, ..a }
            }
            Less | AtMost | Greater | AtLeast | Equal | Unequal => {
                let difference = self.subtracted(a, b);
                self.as_it_stands(operation, &[difference, self.plain(self.zero)])
            }
            // Only where both are far, or the difference would cost the nearer one its digits.
            Min | Max if (a.base - b.base).abs() < 0.1 * a.base.abs() => {
                let moved = Split { base: b.base - a.base, as_written: None, ..b };
                let rest = self.as_it_stands(operation, &[Split { base: 0.0, as_written: None, ..a }, moved]).rest;
                Split {
                    base: a.base,
                    rest,
                    reach: a.reach.max(moved.base.abs() + b.reach),
                    is_shifted: true,
                    as_written: None,
                }
            }
            _ => self.as_it_stands(operation, &operands),
        }
    }
}

impl Formula {
    /// The same function, of x, y and z less `origin`. Those are at most `reach` in size.
    pub fn recentred(&self, origin: [f64; 3], reach: [f64; 3]) -> Formula {
        if origin == [0.0; 3] {
            return self.clone();
        }
        let mut graph = Graph::new(0.0, &[]);
        let mut rewriter = Rewriter { zero: graph.constant(0.0), graph };
        let mut values: Vec<Split> = Vec::new();
        for &node in &self.nodes {
            values.push(match node {
                Node::Variable(variable @ (Variable::X | Variable::Y | Variable::Z)) => {
                    let base = origin[variable as usize];
                    let rest = rewriter.graph.insert(node);
                    Split { base, rest, reach: reach[variable as usize], is_shifted: base != 0.0, as_written: None }
                }
                Node::Variable(_) | Node::Constant(_) => {
                    let id = rewriter.graph.insert(node);
                    rewriter.plain(id)
                }
                Node::Apply(operation, operands) => rewriter.apply(operation, operands.map(|operand| values[operand])),
            });
        }
        let outputs: Vec<Id> = self.outputs.iter().map(|&output| rewriter.whole(values[output])).collect();
        rewriter.graph.extract(&outputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Place;

    /// Evaluates with every constant and every result rounded to f32.
    fn in_single(formula: &Formula, arguments: [f64; 4]) -> f64 {
        let mut values: Vec<f64> = Vec::new();
        for node in &formula.nodes {
            let mut value = [0.0];
            match *node {
                Node::Constant(bits) => value[0] = f64::from_bits(bits),
                Node::Variable(variable) => value[0] = arguments[variable as usize],
                Node::Apply(operation, operands) => operation.apply(&mut value, operands.map(|k| &values[k..=k])),
            }
            values.push((value[0] as f32).into());
        }
        values[formula.outputs[0]]
    }

    #[test]
    fn formulas_in_map_coordinates_keep_their_digits() {
        let origin = [450_002.5, -3_950_002.5, 0.0];
        let texts = [
            "sin(2*pi*((x - 450000) + (y + 3950000) - 75*t)/5)",
            "cos(1.3*x - 0.7*y - 40*t)",
            "x - 3*sin(t) - 450000 + z",
            "exp(-((450001 - x + 5*t)^2 + (y + 3950001)^2)/4)",
            "sqrt(x^2 + y^2) - sqrt(450000^2 + 3950000^2)",
            "1e6*(x/y + 450000/3950000)",
            "if(x > 450002.3 + t, 1, 2) + (abs(y) <= 3950001.7)",
            "mod(y + t, 0.73) + (floor(x/0.3) - 1500000)",
            "max(x, 450002.1) - min(-y, 3950003.3) + 3500000",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for text in texts {
            let mut graph = Graph::new(1.4, &[]);
            let id = graph.add(text, &Place::whole("f"), false).unwrap().unwrap();
            let formula = graph.extract(&[id]);
            let recentred = formula.recentred(origin, [2.5; 3]);
            let (mut ours, mut plain) = (0.0, 0.0);
            for _ in 0..500 {
                let [x, y, z, t] = [5.0, 5.0, 5.0, 0.2].map(|size| size * (random.f64() - 0.5));
                let far = [origin[0] + x, origin[1] + y, z];
                let [exact] = formula.sample(&[far], t)[0];
                ours = f64::max(ours, (in_single(&recentred, [x, y, z, t]) - exact).abs());
                plain = f64::max(plain, (in_single(&formula, [far[0], far[1], z, t]) - exact).abs());
            }
            assert!(ours < 1e-5 && plain > 1e-3, "{text}: {ours}, and as it stands {plain}");
        }
    }
}
