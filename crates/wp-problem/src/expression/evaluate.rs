//! Evaluates expressions, one value at a time or in batches.

use std::cell::RefCell;

use super::Variable;
use super::graph::Node;
use super::operation::{Binary, select};

/// Points evaluated together: enough to hide the interpreter, few enough to stay in cache.
const BATCH: usize = 128;
const STACK_REGISTERS: usize = 16;

thread_local! {
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Nodes whose operands name registers. A result never shares a register with its operands.
#[derive(Debug)]
pub(super) struct Program {
    instructions: Vec<(Node, usize)>,
    registers: usize,
    result: usize,
}

impl Program {
    pub(super) fn compile(nodes: &[Node]) -> Self {
        let mut last_use = vec![usize::MAX; nodes.len()];
        for (id, node) in nodes.iter().enumerate() {
            node.operands().for_each(|operand| last_use[operand] = id);
        }
        let mut program = Self { instructions: Vec::new(), registers: 0, result: 0 };
        let mut free = Vec::new();
        for (id, node) in nodes.iter().enumerate() {
            program.result = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(program.result + 1);
            let instruction = node.renumbered(|operand| program.instructions[operand].1);
            program.instructions.push((instruction, program.result));
            for operand in node.operands() {
                if last_use[operand] == id {
                    last_use[operand] = usize::MAX;
                    free.push(program.instructions[operand].1);
                }
            }
        }
        program
    }

    pub(super) fn value(&self, variables: [f64; 4]) -> f64 {
        if self.registers <= STACK_REGISTERS {
            self.run(variables, &mut [0.0; STACK_REGISTERS])
        } else {
            with_registers(self.registers, |registers| self.run(variables, registers))
        }
    }

    fn run(&self, variables: [f64; 4], registers: &mut [f64]) -> f64 {
        for &(node, target) in &self.instructions {
            registers[target] = match node {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Variable(variable) => variables[variable as usize],
                Node::Unary(operation, a) => operation.apply(registers[a]),
                Node::Binary(operation, a, b) => operation.apply(registers[a], registers[b]),
                Node::If(test, yes, no) => select(registers[test], registers[yes], registers[no]),
            };
        }
        registers[self.result]
    }

    pub(super) fn sample(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) {
        with_registers(self.registers * BATCH, |registers| {
            for (points, values) in points.chunks(BATCH).zip(values.chunks_mut(BATCH)) {
                for &(node, target) in &self.instructions {
                    run_on_batch(node, target, points, time, registers);
                }
                values.copy_from_slice(&registers[self.result * BATCH..][..values.len()]);
            }
        });
    }
}

fn with_registers<T>(count: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
    REGISTERS.with_borrow_mut(|registers| {
        if registers.len() < count {
            registers.resize(count, 0.0);
        }
        work(registers)
    })
}

fn run_on_batch(node: Node, target: usize, points: &[[f64; 3]], time: f64, registers: &mut [f64]) {
    let count = points.len();
    let (below, rest) = registers.split_at_mut(target * BATCH);
    let (results, above) = rest.split_at_mut(BATCH);
    let results = &mut results[..count];
    let read = |register: usize| match register.checked_sub(target + 1) {
        Some(offset) => &above[offset * BATCH..][..count],
        None => &below[register * BATCH..][..count],
    };
    match node {
        Node::Number(bits) => results.fill(f64::from_bits(bits)),
        Node::Variable(Variable::T) => results.fill(time),
        Node::Variable(axis) => fill(results, |i| points[i][axis as usize]),
        Node::Unary(operation, a) => {
            let a = read(a);
            fill(results, |i| operation.apply(a[i]));
        }
        Node::Binary(operation, a, b) => {
            let (a, b) = (read(a), read(b));
            // Arithmetic gets loops of its own, which vectorise.
            match operation {
                Binary::Add => fill(results, |i| a[i] + b[i]),
                Binary::Subtract => fill(results, |i| a[i] - b[i]),
                Binary::Multiply => fill(results, |i| a[i] * b[i]),
                Binary::Divide => fill(results, |i| a[i] / b[i]),
                _ => fill(results, |i| operation.apply(a[i], b[i])),
            }
        }
        Node::If(test, yes, no) => {
            let (test, yes, no) = (read(test), read(yes), read(no));
            fill(results, |i| select(test[i], yes[i], no[i]));
        }
    }
}

#[inline(always)]
fn fill(results: &mut [f64], value: impl Fn(usize) -> f64) {
    for i in 0..results.len() {
        results[i] = value(i);
    }
}
