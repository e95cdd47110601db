//! The little that the files in `shaders/` have beyond WGSL, each on a line of its own:
//!
//! - `#if A && !B || C`, `#else` and `#endif`, on the header's flags.
//! - `#for i in 1..N-1` and `#end`. The body is repeated with `i` as a constant, so that arrays stay in registers
//!   whatever a driver thinks of unrolling. Bounds are sums and products of numbers, constants and outer counters.
//! - `#share i in COUNT` and `#end`. The threads of a workgroup share out the turns. The counter of that loop is the
//!   same in all of them, because FXC refuses a barrier after a loop whose length depends on the thread.

use std::collections::HashMap;

#[derive(Default)]
pub struct Template {
    /// The header's flags and whole numbers.
    pub values: HashMap<String, i64>,
    /// If not, loops along a line stay loops: at a high degree the code would be too long, and spill anyway.
    pub unrolls_lines: bool,
}

impl Template {
    fn value(&self, name: &str) -> i64 {
        name.parse()
            .ok()
            .or_else(|| self.values.get(name).copied())
            .unwrap_or_else(|| panic!("a shader uses the unknown name `{name}`"))
    }

    fn holds(&self, condition: &str) -> bool {
        let is_true = |term: &str| (self.value(term.trim().trim_start_matches('!')) != 0) != term.contains('!');
        condition.split("||").any(|all| all.split("&&").all(is_true))
    }

    fn sum(&self, text: &str) -> i64 {
        text.replace('-', "+-1*")
            .split('+')
            .map(|term| term.split('*').map(|factor| self.value(factor)).product::<i64>())
            .sum()
    }

    pub fn expand(&mut self, source: &str) -> String {
        let mut text = String::new();
        self.expand_lines(&source.lines().collect::<Vec<_>>(), &mut text);
        text
    }

    fn expand_lines(&mut self, mut lines: &[&str], text: &mut String) {
        while let Some((line, rest)) = lines.split_first() {
            let (end, otherwise) = if line.starts_with('#') { block_end(rest) } else { (0, 0) };
            if let Some(condition) = line.strip_prefix("#if ") {
                let branch =
                    if self.holds(condition) { &rest[..otherwise] } else { &rest[(otherwise + 1).min(end)..end] };
                self.expand_lines(branch, text);
            } else if let Some((counter, range)) = line.strip_prefix("#for ").and_then(|head| head.split_once(" in ")) {
                self.repeat(counter, range, &rest[..end], text);
            } else if let Some((index, count)) = line.strip_prefix("#share ").and_then(|head| head.split_once(" in ")) {
                self.share(index, count, &rest[..end], text);
            } else {
                text.extend([line, "\n"]);
            }
            lines = &rest[if line.starts_with('#') { end + 1 } else { 0 }..];
        }
    }

    fn share(&mut self, index: &str, count: &str, body: &[&str], text: &mut String) {
        *text += &format!("    for (var first_{index} = 0u; first_{index} < {count}; first_{index} += THREADS) {{\n");
        *text += &format!("    let {index} = first_{index} + thread;\n    if {index} < {count} {{\n");
        self.expand_lines(body, text);
        text.push_str("    }\n    }\n");
    }

    fn repeat(&mut self, counter: &str, range: &str, body: &[&str], text: &mut String) {
        let (from, to) = range.split_once("..").unwrap_or_else(|| panic!("`{range}` is no range"));
        if !self.unrolls_lines && (to.starts_with('N') || to == "HALF_BAND") {
            *text += &format!("    for (var {counter}: u32 = {from}; {counter} < {to}; {counter}++) {{\n");
            self.expand_lines(body, text);
            return text.push_str("    }\n");
        }
        for index in self.sum(from)..self.sum(to) {
            self.values.insert(counter.to_owned(), index);
            *text += &format!("    {{ const {counter} = {index}u;\n");
            self.expand_lines(body, text);
            text.push_str("    }\n");
        }
    }
}

/// The line that closes the block that `lines` begin in, and its `#else`, or the end again if it has none.
fn block_end(lines: &[&str]) -> (usize, usize) {
    let (mut depth, mut otherwise) = (0, None);
    for (number, line) in lines.iter().enumerate() {
        match line.split(' ').next() {
            Some("#if" | "#for" | "#share") => depth += 1,
            Some("#else") if depth == 0 => otherwise = Some(number),
            Some("#endif" | "#end") if depth == 0 => return (number, otherwise.unwrap_or(number)),
            Some("#endif" | "#end") => depth -= 1,
            _ => {}
        }
    }
    panic!("a block of a shader is not closed")
}
