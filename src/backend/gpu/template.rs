//! The little that the files in `shaders/` have beyond WGSL, each on a line of its own:
//!
//! - `if A && !B || C {`, with or without `} else {`, is plain WGSL. But if its condition has only the header's flags,
//!   it is decided here, so that the other branch costs no driver any time and may name what the kernel lacks.
//! - `#if`, `#else` and `#endif` do the same outside of functions.
//! - `#for i in 1..N-1` and `#end`. The body is repeated with `i` as a constant, so that arrays stay in registers
//!   whatever a driver thinks of unrolling. Bounds are sums and products of numbers, constants and outer counters.
//! - `#share i in COUNT` and `#end`. The threads of a workgroup share out the turns. The counter of that loop is the
//!   same in all of them, because FXC refuses a barrier after a loop whose length depends on the thread.
//!
//! Each line of the result ends with its place in `shaders/`, so that any compiler's complaint shows it.

use std::collections::HashMap;
use std::fmt::{self, Display, Write};

/// A file of `shaders/`.
#[derive(Clone, Copy)]
pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

#[derive(Clone, Copy)]
struct Line {
    file: &'static str,
    number: usize,
    text: &'static str,
}

impl Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "shaders/{}.wgsl:{}", self.file, self.number)
    }
}

impl Line {
    fn indentation(&self) -> &'static str {
        &self.text[..self.text.len() - self.text.trim_start().len()]
    }

    /// The condition of an `if` on flags alone.
    fn condition_on_flags(&self) -> Option<&'static str> {
        let condition = self.text.trim_start().strip_prefix("if ")?.strip_suffix(" {")?;
        condition.chars().all(|letter| letter.is_ascii_uppercase() || "_ !&|".contains(letter)).then_some(condition)
    }

    /// Appends `text` as coming from this line.
    fn write(&self, text: impl Display, result: &mut String) {
        // Writing to a string cannot fail.
        let _ = writeln!(result, "{text} // {self}");
    }
}

/// The place in `shaders/` of the line that a compiler's message underlines, or else of the first that it quotes.
pub fn place_in(message: &str) -> Option<&str> {
    fn place(line: &str) -> Option<&str> {
        line.rfind("// shaders/").map(|start| line[start + "// ".len()..].trim_end())
    }
    let mut pairs = message.lines().zip(message.lines().skip(1));
    let underlined =
        pairs.find_map(|(line, next)| place(line).filter(|_| next.contains("^^") && place(next).is_none()));
    underlined.or_else(|| message.lines().find_map(place))
}

/// The two branches of a block, and the lines after it.
struct Block<'a> {
    then: &'a [Line],
    otherwise: &'a [Line],
    rest: &'a [Line],
}

impl<'a> Block<'a> {
    fn new(lines: &'a [Line], otherwise: Option<usize>, end: usize) -> Self {
        Self {
            then: &lines[..otherwise.unwrap_or(end)],
            otherwise: otherwise.map_or(&[], |at| &lines[at + 1..end]),
            rest: &lines[end + 1..],
        }
    }

    /// The block that a `#` line opens.
    fn of_directive(head: Line, lines: &'a [Line]) -> Self {
        let mut depth = 0;
        let mut otherwise = None;
        for (at, line) in lines.iter().enumerate() {
            match line.text.split(' ').next() {
                Some("#if" | "#for" | "#share") => depth += 1,
                Some("#else") if depth == 0 => otherwise = Some(at),
                Some("#endif" | "#end") if depth == 0 => return Self::new(lines, otherwise, at),
                Some("#endif" | "#end") => depth -= 1,
                _ => {}
            }
        }
        panic!("{head}: this block is not closed")
    }

    /// The block that an `if` opens. It ends at a brace with the same indentation.
    fn of_statement(head: Line, lines: &'a [Line]) -> Self {
        let mut otherwise = None;
        for (at, line) in lines.iter().enumerate().filter(|(_, line)| line.indentation() == head.indentation()) {
            match line.text.trim_start() {
                "} else {" => otherwise = Some(at),
                "}" => return Self::new(lines, otherwise, at),
                _ => panic!("{line}: an `if` on flags can only go on with `}} else {{` or end with `}}`"),
            }
        }
        panic!("{head}: this block is not closed")
    }

    fn branch(&self, holds: bool) -> &'a [Line] {
        if holds { self.then } else { self.otherwise }
    }
}

/// Expands files for one kernel.
#[derive(Default)]
pub struct Template {
    /// The header's flags and whole numbers.
    pub values: HashMap<String, i64>,
    /// If not, loops along a line stay loops: at a high degree the code would be too long, and spill anyway.
    pub unrolls_lines: bool,
}

impl Template {
    fn value(&self, name: &str, line: Line) -> i64 {
        let value = name.parse().ok().or_else(|| self.values.get(name).copied());
        value.unwrap_or_else(|| panic!("{line}: the header has no `{name}`"))
    }

    fn holds(&self, condition: &str, line: Line) -> bool {
        let is_true = |term: &str| (self.value(term.trim().trim_start_matches('!'), line) != 0) != term.contains('!');
        condition.split("||").any(|all| all.split("&&").all(is_true))
    }

    fn sum(&self, text: &str, line: Line) -> i64 {
        let product = |term: &str| term.split('*').map(|factor| self.value(factor, line)).product::<i64>();
        text.replace('-', "+-1*").split('+').map(product).sum()
    }

    /// Appends a file to `result`, as plain WGSL.
    pub fn expand(&mut self, file: File, result: &mut String) {
        let lines: Vec<Line> =
            (1..).zip(file.text.lines()).map(|(number, text)| Line { file: file.name, number, text }).collect();
        result.push('\n');
        self.expand_lines(&lines, result);
    }

    fn expand_lines(&mut self, mut lines: &[Line], result: &mut String) {
        while let Some((&line, rest)) = lines.split_first() {
            lines = rest;
            if line.text.starts_with('#') {
                let block = Block::of_directive(line, rest);
                self.expand_directive(line, &block, result);
                lines = block.rest;
            } else if let Some(condition) = line.condition_on_flags() {
                let block = Block::of_statement(line, rest);
                self.expand_within(line, "{", block.branch(self.holds(condition, line)), result);
                lines = block.rest;
            } else if line.text.is_empty() || line.text.trim_start().starts_with("//") {
                result.extend([line.text, "\n"]);
            } else {
                line.write(line.text, result);
            }
        }
    }

    /// Expands a `body` between an `opening` and the braces that close it.
    fn expand_within(&mut self, head: Line, opening: &str, body: &[Line], result: &mut String) {
        if !body.is_empty() {
            head.write(format_args!("    {opening}"), result);
            self.expand_lines(body, result);
            result.extend(["    ", &"}".repeat(opening.matches('{').count()), "\n"]);
        }
    }

    fn expand_directive(&mut self, head: Line, block: &Block, result: &mut String) {
        match head.text.splitn(2, ' ').collect::<Vec<_>>()[..] {
            ["#if", condition] => self.expand_lines(block.branch(self.holds(condition, head)), result),
            ["#for", clause] if let Some((counter, range)) = clause.split_once(" in ") => {
                self.repeat(head, counter, range, block.then, result);
            }
            ["#share", clause] if let Some((index, count)) = clause.split_once(" in ") => {
                let first = format!("first_{index}");
                let opening = format!(
                    "for (var {first} = 0u; {first} < {count}; {first} += THREADS) {{ \
                     let {index} = {first} + thread; if {index} < {count} {{"
                );
                self.expand_within(head, &opening, block.then, result);
            }
            _ => panic!("{head}: this is no `#if`, `#for` or `#share`"),
        }
    }

    fn repeat(&mut self, head: Line, counter: &str, range: &str, body: &[Line], result: &mut String) {
        let (from, to) = range.split_once("..").unwrap_or_else(|| panic!("{head}: `{range}` is no range"));
        if !self.unrolls_lines && (to.starts_with('N') || to == "HALF_BAND") {
            let opening = format!("for (var {counter}: u32 = {from}; {counter} < {to}; {counter}++) {{");
            return self.expand_within(head, &opening, body, result);
        }
        for index in self.sum(from, head)..self.sum(to, head) {
            self.values.insert(counter.to_owned(), index);
            self.expand_within(head, &format!("{{ const {counter} = {index}u;"), body, result);
        }
    }
}
