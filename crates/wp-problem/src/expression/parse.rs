//! The grammar. From loose to tight: `or`, `and`, `not`, comparisons, `+ -`, `* /`, a sign, `^`.

use std::f64::consts::{E, LN_2, LN_10, PI};

use super::Variable;
use super::graph::{Graph, Id};
use super::operation::{Binary, Unary};
use super::syntax_error::SyntaxError;
use super::token::{self, Token};
use crate::text::unknown;

pub const MAX_LENGTH: usize = 100_000;
pub const MAX_NESTING: usize = 200;

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    /// Two or more arguments.
    Fold(Binary),
    /// A logarithm, given the natural logarithm of its base.
    Logarithm(f64),
    Ceil,
    Step,
    Mod,
    Hypot,
    If,
}

const FUNCTIONS: [(&str, Function); 31] = [
    ("sin", Function::One(Unary::Sin)),
    ("cos", Function::One(Unary::Cos)),
    ("tan", Function::One(Unary::Tan)),
    ("asin", Function::One(Unary::Asin)),
    ("acos", Function::One(Unary::Acos)),
    ("atan", Function::One(Unary::Atan)),
    ("arcsin", Function::One(Unary::Asin)),
    ("arccos", Function::One(Unary::Acos)),
    ("arctan", Function::One(Unary::Atan)),
    ("sinh", Function::One(Unary::Sinh)),
    ("cosh", Function::One(Unary::Cosh)),
    ("tanh", Function::One(Unary::Tanh)),
    ("exp", Function::One(Unary::Exp)),
    ("ln", Function::One(Unary::Ln)),
    ("log", Function::One(Unary::Ln)),
    ("log2", Function::Logarithm(LN_2)),
    ("log10", Function::Logarithm(LN_10)),
    ("sqrt", Function::One(Unary::Sqrt)),
    ("abs", Function::One(Unary::Abs)),
    ("sign", Function::One(Unary::Sign)),
    ("floor", Function::One(Unary::Floor)),
    ("ceil", Function::Ceil),
    ("step", Function::Step),
    ("heaviside", Function::Step),
    ("pow", Function::Two(Binary::Power)),
    ("atan2", Function::Two(Binary::Atan2)),
    ("hypot", Function::Hypot),
    ("mod", Function::Mod),
    ("min", Function::Fold(Binary::Min)),
    ("max", Function::Fold(Binary::Max)),
    ("if", Function::If),
];

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

type Parsed = Result<Id, SyntaxError>;

pub(super) fn parse(text: &str, graph: &mut Graph) -> Parsed {
    if let Some((offset, _)) = text.char_indices().nth(MAX_LENGTH) {
        let cause = format!("an expression may have at most {MAX_LENGTH} characters");
        return Err(SyntaxError::new(text, offset, cause));
    }
    let mut parser = Parser { text, tokens: token::split(text)?, next: 0, depth: 0, graph };
    let root = parser.disjunction()?;
    match parser.peek() {
        Token::End => Ok(root),
        Token::Symbol(")") => Err(parser.error("this `)` closes nothing")),
        _ => Err(parser.missing_operator()),
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    depth: usize,
    graph: &'a mut Graph,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn take(&mut self, symbols: &[&str]) -> Option<&'static str> {
        let Token::Symbol(symbol) = self.peek() else { return None };
        symbols.contains(&symbol).then(|| {
            self.next += 1;
            symbol
        })
    }

    fn error(&self, cause: &str) -> SyntaxError {
        self.error_at(self.next, cause.to_owned())
    }

    fn error_at(&self, token: usize, cause: String) -> SyntaxError {
        SyntaxError::new(self.text, self.tokens[token].1, cause)
    }

    fn missing_operator(&self) -> SyntaxError {
        self.error(match self.peek() {
            Token::Symbol(",") => "unexpected `,`; decimals are written with a point",
            _ => "expected an operator; a product needs `*`",
        })
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_NESTING {
            return Err(self.error(&format!("an expression may nest at most {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }

    /// 1 where `a` is zero, and 0 elsewhere.
    fn not(&mut self, a: Id) -> Id {
        let zero = self.graph.number(0.0);
        self.graph.binary(Binary::Equal, a, zero)
    }

    /// `a and b`, or `a or b`. Where `a` decides, `b` may be NaN.
    fn connect(&mut self, connective: &str, a: Id, b: Id) -> Id {
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.number(value));
        let b = self.graph.select(b, one, zero);
        if connective == "and" {
            self.graph.select(a, b, zero)
        } else {
            self.graph.select(a, one, b)
        }
    }

    fn chain(&mut self, symbols: &[&str], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(symbol) = self.take(symbols) {
            let right = operand(self)?;
            left = match symbol {
                "+" => self.graph.add(left, right),
                "-" => self.graph.subtract(left, right),
                "*" => self.graph.multiply(left, right),
                "/" => self.graph.divide(left, right),
                connective => self.connect(connective, left, right),
            };
            left = self.graph.with_sincs(left);
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Parsed {
        self.chain(&["or"], |parser| parser.chain(&["and"], Self::negation))
    }

    fn negation(&mut self) -> Parsed {
        if self.take(&["not"]).is_none() {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(self.not(operand))
    }

    /// `a < b < c` means `a < b and b < c`, as on paper.
    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut all = None;
        while let Some(symbol) = self.take(&COMPARISONS) {
            let right = self.sum()?;
            let holds = match symbol {
                "<" => self.graph.binary(Binary::Less, left, right),
                ">" => self.graph.binary(Binary::Less, right, left),
                "<=" => self.graph.binary(Binary::AtMost, left, right),
                ">=" => self.graph.binary(Binary::AtMost, right, left),
                _ => self.graph.binary(Binary::Equal, left, right),
            };
            let holds = if symbol == "!=" { self.not(holds) } else { holds };
            all = Some(all.map_or(holds, |earlier| self.connect("and", earlier, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&["+", "-"], |parser| parser.chain(&["*", "/"], Self::signed))
    }

    fn signed(&mut self) -> Parsed {
        if let Some(sign) = self.take(&["+", "-"]) {
            let operand = self.nested(Self::signed)?;
            return Ok(if sign == "-" { self.graph.negate(operand) } else { operand });
        }
        let base = self.atom()?;
        if self.take(&["^"]).is_none() {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?;
        Ok(self.graph.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Parsed {
        let start = self.next;
        match self.peek() {
            Token::Number(value) => {
                self.next += 1;
                Ok(self.graph.number(value))
            }
            Token::Name(name) => {
                self.next += 1;
                self.named(name, start)
            }
            Token::Symbol("(") => {
                self.next += 1;
                let inner = self.nested(Self::disjunction)?;
                self.close(start).map(|()| inner)
            }
            Token::End if start == 0 => Err(self.error("the expression is empty")),
            _ => Err(self.error("expected a number, a name or `(`")),
        }
    }

    fn close(&mut self, opening: usize) -> Result<(), SyntaxError> {
        match self.take(&[")"]) {
            Some(_) => Ok(()),
            None if self.peek() == Token::End => {
                Err(self.error_at(opening, "this `(` is never closed".to_owned()))
            }
            None => Err(self.missing_operator()),
        }
    }

    fn named(&mut self, name: &str, start: usize) -> Parsed {
        match name.to_lowercase().as_str() {
            "pi" | "π" => return Ok(self.graph.number(PI)),
            // `T` and `E` more likely mean an end time and a modulus, so case matters here.
            _ if name == "e" => return Ok(self.graph.number(E)),
            _ => {}
        }
        let variables = [Variable::X, Variable::Y, Variable::Z, Variable::T];
        if let Some(index) = ["x", "y", "z", "t"].iter().position(|&known| known == name) {
            return Ok(self.graph.variable(variables[index]));
        }
        let function = FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let Some(&(_, function)) = function else {
            return Err(self.error_at(start, unknown_name(name, self.peek() == Token::Symbol("("))));
        };
        if self.take(&["("]).is_none() {
            return Err(self.error(&format!("`{name}` needs its argument in brackets")));
        }
        let mut arguments = vec![self.nested(Self::disjunction)?];
        while self.take(&[","]).is_some() {
            arguments.push(self.nested(Self::disjunction)?);
        }
        self.close(start + 1)?;
        call(self.graph, function, &arguments).map_err(|wanted| {
            self.error_at(start, format!("`{name}` takes {wanted}, not {}", arguments.len()))
        })
    }
}

fn unknown_name(name: &str, is_called: bool) -> String {
    let values = ["x", "y", "z", "t", "pi", "e"];
    let functions = FUNCTIONS.map(|(known, _)| known);
    if is_called { unknown("function", name, &functions) } else { unknown("name", name, &values) }
}

/// The call, or the count of arguments that the function takes.
fn call(graph: &mut Graph, function: Function, arguments: &[Id]) -> Result<Id, &'static str> {
    Ok(match (function, arguments) {
        (Function::One(operation), &[a]) => graph.unary(operation, a),
        (Function::Two(operation), &[a, b]) => graph.binary(operation, a, b),
        (Function::Fold(operation), &[a, _, ..]) => {
            arguments[1..].iter().fold(a, |all, &next| graph.binary(operation, all, next))
        }
        (Function::Logarithm(base), &[a]) => {
            let (logarithm, base) = (graph.unary(Unary::Ln, a), graph.number(base));
            graph.divide(logarithm, base)
        }
        (Function::Ceil, &[a]) => {
            let mirrored = graph.negate(a);
            let floor = graph.unary(Unary::Floor, mirrored);
            graph.negate(floor)
        }
        (Function::Step, &[a]) => {
            let zero = graph.number(0.0);
            graph.binary(Binary::AtMost, zero, a)
        }
        (Function::Mod, &[a, b]) => {
            let quotient = graph.divide(a, b);
            let whole = graph.unary(Unary::Floor, quotient);
            let multiple = graph.multiply(whole, b);
            graph.subtract(a, multiple)
        }
        (Function::Hypot, &[_, _, ..]) => {
            let sum = arguments.iter().fold(graph.number(0.0), |sum, &a| {
                let square = graph.multiply(a, a);
                graph.add(sum, square)
            });
            graph.unary(Unary::Sqrt, sum)
        }
        (Function::If, &[condition, yes, no]) => graph.unguarded(condition, yes, no),
        (Function::If, _) => return Err("three arguments"),
        (Function::Two(_) | Function::Mod, _) => return Err("two arguments"),
        (Function::Fold(_) | Function::Hypot, _) => return Err("two or more arguments"),
        _ => return Err("one argument"),
    })
}
