//! All formulas of a case in one graph. Equal parts are stored once, so `[define]` never expands exponentially.

use std::collections::HashMap;

use super::operation::Operation;
use super::parse::{Term, is_name, parse};
use super::{Formula, Node, Variable};
use crate::error::{Error, Place, Result, nearest, shorten};
use crate::limits;

/// A value in a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(usize);

enum Definition {
    Waiting(Vec<Term>),
    Resolving,
    Resolved(Id),
    /// Its error has been reported; users of it stay silent.
    Broken,
}

pub struct Graph {
    nodes: Vec<Node>,
    /// For each node, a bit for each variable that it depends on.
    uses: Vec<u16>,
    known: HashMap<Node, usize>,
    definitions: HashMap<String, (Definition, Place)>,
    resolving: Vec<String>,
    state_names: &'static [(&'static str, Variable)],
    gamma: f64,
}

const COORDINATES: [(&str, Variable); 4] =
    [("x", Variable::X), ("y", Variable::Y), ("z", Variable::Z), ("t", Variable::T)];

impl Graph {
    pub fn new(gamma: f64, state_names: &'static [(&'static str, Variable)]) -> Self {
        let (known, definitions) = (HashMap::new(), HashMap::new());
        Self { nodes: Vec::new(), uses: Vec::new(), known, definitions, resolving: Vec::new(), state_names, gamma }
    }

    /// Takes the whole of `[define]`, in any order, and returns its errors.
    pub fn define(&mut self, entries: &[(String, String, Place)]) -> Vec<Error> {
        let mut errors = Vec::new();
        for (name, text, place) in entries {
            let built_in = COORDINATES.iter().any(|(known, _)| known == name) || name == "pi" || name == "gamma";
            if built_in || !is_name(name) {
                let cause = if built_in { "it is built in" } else { "a name is a letter, then letters, digits or _" };
                errors.push(place.error(format!("cannot define `{}`: {cause}", shorten(name, 40))));
                continue;
            }
            let definition = parse(text).map(Definition::Waiting).unwrap_or_else(|cause| {
                errors.push(place.error(cause));
                Definition::Broken
            });
            self.definitions.insert(name.clone(), (definition, place.clone()));
        }
        for (name, ..) in entries {
            if errors.len() < 100 && self.definitions.contains_key(name) {
                errors.extend(self.resolve(name).err());
            }
        }
        errors
    }

    /// Adds a formula. `None` means that it uses a definition whose error is already reported.
    pub fn add(&mut self, text: &str, place: &Place, has_state: bool) -> Result<Option<Id>> {
        let terms = parse(text).map_err(|cause| place.error(cause))?;
        let hidden = |name: &str| self.definitions.contains_key(name) && terms.contains(&Term::Name(name.into()));
        if let Some((name, _)) = self.state_names.iter().find(|(name, _)| has_state && hidden(name)) {
            return Err(place.error(format!("`{name}` is both the state and a name in [define]; rename the latter")));
        }
        let Some(id) = self.build(&terms, place)? else { return Ok(None) };
        if self.depends_on(id, Variable::Temperature) {
            return Err(place.error(
                "unknown name `T` in the formula; the nearest is `t`. Only `equations.viscosity` sees the temperature",
            ));
        }
        match self.state_names.iter().find(|(_, variable)| !has_state && self.depends_on(id, *variable)) {
            Some((name, _)) => Err(place.error(format!(
                "`{name}` is not known here: only [source] and output.fields see the state. Name the value in [define]"
            ))),
            None => Ok(Some(id)),
        }
    }

    /// Adds a formula that may depend on the temperature alone.
    pub fn add_law(&mut self, text: &str, place: &Place) -> Result<Option<Id>> {
        let terms = parse(text).map_err(|cause| place.error(cause))?;
        let Some(id) = self.build(&terms, place)? else { return Ok(None) };
        match COORDINATES.iter().chain(self.state_names).find(|(_, variable)| self.depends_on(id, *variable)) {
            Some((name, _)) => Err(place.error(format!("this may depend on the temperature `T`, but not on `{name}`"))),
            None => Ok(Some(id)),
        }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id.0] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn depends_on(&self, id: Id, variable: Variable) -> bool {
        self.uses[id.0] & variable.bit() != 0
    }

    /// The part of the graph that `outputs` need.
    pub fn extract(&self, outputs: &[Id]) -> Formula {
        let mut needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|id| needed[id.0] = true);
        for index in (0..self.nodes.len()).rev() {
            if let (true, Node::Apply(_, operands)) = (needed[index], self.nodes[index]) {
                operands.iter().for_each(|&operand| needed[operand] = true);
            }
        }
        let mut renumbered = vec![0; self.nodes.len()];
        let mut nodes = Vec::new();
        for index in (0..self.nodes.len()).filter(|&index| needed[index]) {
            renumbered[index] = nodes.len();
            nodes.push(match self.nodes[index] {
                Node::Apply(operation, operands) => Node::Apply(operation, operands.map(|old| renumbered[old])),
                leaf => leaf,
            });
        }
        Formula { nodes, outputs: outputs.iter().map(|id| renumbered[id.0]).collect() }
    }

    fn resolve(&mut self, name: &str) -> Result<Option<Id>> {
        let Some((slot, place)) = self.definitions.get_mut(name) else { return Ok(None) };
        let place = place.clone();
        let outcome = match std::mem::replace(slot, Definition::Resolving) {
            Definition::Resolved(id) => Ok(Some(id)),
            Definition::Broken => Ok(None),
            Definition::Resolving => {
                let start = self.resolving.iter().position(|other| other == name).unwrap_or(0);
                Err(place.error(format!("[define] has a cycle: {} -> {name}", self.resolving[start..].join(" -> "))))
            }
            Definition::Waiting(_) if self.resolving.len() >= limits::NESTING => {
                Err(place.error(format!("[define] nests deeper than the limit of {} levels", limits::NESTING)))
            }
            Definition::Waiting(terms) => {
                self.resolving.push(name.to_owned());
                let built = self.build(&terms, &place);
                self.resolving.pop();
                built
            }
        };
        let state = if let Ok(Some(id)) = outcome { Definition::Resolved(id) } else { Definition::Broken };
        self.definitions.insert(name.to_owned(), (state, place));
        outcome
    }

    fn build(&mut self, terms: &[Term], place: &Place) -> Result<Option<Id>> {
        let mut stack: Vec<Id> = Vec::new();
        for term in terms {
            let id = match term {
                Term::Number(value) => self.constant(*value),
                Term::Name(name) if self.definitions.contains_key(name) => match self.resolve(name)? {
                    Some(id) => id,
                    None => return Ok(None),
                },
                Term::Name(name) => self.built_in(name).map_err(|cause| place.error(cause))?,
                Term::Apply(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    self.apply(*operation, &operands)
                }
            };
            if self.nodes.len() > limits::OPERATIONS {
                let limit = limits::OPERATIONS;
                return Err(place.error(format!("the case's formulas pass the limit of {limit} operations")));
            }
            stack.push(id);
        }
        Ok(stack.pop())
    }

    fn built_in(&mut self, name: &str) -> std::result::Result<Id, String> {
        let variables = COORDINATES.iter().chain(self.state_names);
        // One-letter names keep their case: T is not the time.
        let folded = if name.len() > 1 { name.to_lowercase() } else { name.to_owned() };
        match (folded.as_str(), variables.clone().find(|(known, _)| *known == folded)) {
            ("pi" | "π", _) => Ok(self.constant(std::f64::consts::PI)),
            ("gamma", _) => Ok(self.constant(self.gamma)),
            ("T", _) => Ok(self.insert(Node::Variable(Variable::Temperature))),
            (_, Some(&(_, variable))) => Ok(self.insert(Node::Variable(variable))),
            _ => {
                let mut known: Vec<&str> = self.definitions.keys().map(String::as_str).collect();
                known.sort_unstable();
                known.extend(variables.map(|(known, _)| *known).chain(["pi", "gamma"]));
                let near = nearest(name, known).unwrap_or_default();
                Err(format!("unknown name `{}` in the formula; the nearest is `{near}`", shorten(name, 40)))
            }
        }
    }

    pub(super) fn apply(&mut self, operation: Operation, operands: &[Id]) -> Id {
        let operands: [Id; 3] = std::array::from_fn(|k| operands[k.min(operands.len() - 1)]);
        match (operation, operands.map(|id| self.value(id))) {
            (_, [Some(a), Some(b), Some(c)]) => {
                let mut value = [0.0];
                operation.apply(&mut value, [&[a], &[b], &[c]]);
                self.constant(value[0])
            }
            (Operation::If, [Some(condition), ..]) => operands[if condition != 0.0 { 1 } else { 2 }],
            (Operation::Power, [_, Some(power), _]) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                self.whole_power(operands[0], power as i32)
            }
            // Sutherland's law is evaluated at every node and stage, and `pow` would take most of its time.
            (Operation::Power, [_, Some(1.5), _]) if self.depends_on(operands[0], Variable::Temperature) => {
                let root = self.apply(Operation::Sqrt, &operands[..1]);
                self.apply(Operation::Multiply, &[operands[0], root])
            }
            _ => self.insert(Node::Apply(operation, operands.map(|id| id.0))),
        }
    }

    /// Products are faster than `pow`, and exact for a negative base on any device.
    fn whole_power(&mut self, base: Id, power: i32) -> Id {
        let (operation, operands) = match power {
            0 => return self.constant(1.0),
            1 => return base,
            ..0 => (Operation::Divide, [self.constant(1.0), self.whole_power(base, -power)]),
            _ => (Operation::Multiply, [self.whole_power(base, power / 2), self.whole_power(base, power - power / 2)]),
        };
        self.apply(operation, &operands)
    }

    pub(super) fn insert(&mut self, node: Node) -> Id {
        Id(*self.known.entry(node).or_insert_with(|| {
            self.uses.push(match node {
                Node::Constant(_) => 0,
                Node::Variable(variable) => variable.bit(),
                Node::Apply(_, operands) => operands.iter().fold(0, |uses, &operand| uses | self.uses[operand]),
            });
            self.nodes.push(node);
            self.nodes.len() - 1
        }))
    }
}
