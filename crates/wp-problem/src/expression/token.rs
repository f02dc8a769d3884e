//! Splits a formula into numbers, names and symbols.

use super::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// Each spelling and the symbol that it stands for, longer ones first.
const SYMBOLS: [(&str, &str); 24] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("!", "not"),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    // As they come when pasted from a typeset page.
    ("−", "-"),
    ("×", "*"),
    ("·", "*"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
];

/// The tokens, each with its offset in bytes. The last is [`Token::End`].
pub(super) fn split(text: &str) -> Result<Vec<(Token<'_>, usize)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let error = |cause| SyntaxError::new(text, offset, cause);
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let word = &rest[..number_length(rest)];
            match word.parse::<f64>() {
                Ok(value) if value.is_finite() => (Token::Number(value), word.len()),
                Ok(_) => return Err(error(format!("`{word}` is too large for a number"))),
                Err(_) => return Err(error(format!("`{word}` is not a number"))),
            }
        } else if first.is_alphabetic() || first == '_' {
            let in_name = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
            let word = &rest[..rest.find(|c| !in_name(c)).unwrap_or(rest.len())];
            let keyword = ["and", "or", "not"].into_iter().find(|k| k.eq_ignore_ascii_case(word));
            (keyword.map_or(Token::Name(word), Token::Symbol), word.len())
        } else if let Some((spelling, symbol)) = SYMBOLS.iter().find(|s| rest.starts_with(s.0)) {
            (Token::Symbol(symbol), spelling.len())
        } else {
            return Err(error(format!("unexpected `{}`{}", first.escape_debug(), hint(first))));
        };
        tokens.push((token, offset));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()));
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mantissa = bytes.iter().take_while(|&&c| c.is_ascii_digit() || c == b'.').count();
    let prefix = match bytes[mantissa..] {
        [b'e' | b'E', b'+' | b'-', ..] => 2,
        [b'e' | b'E', ..] => 1,
        _ => return mantissa,
    };
    match bytes[mantissa + prefix..].iter().take_while(|c| c.is_ascii_digit()).count() {
        0 => mantissa,
        digits => mantissa + prefix + digits,
    }
}

fn hint(unexpected: char) -> &'static str {
    match unexpected {
        '=' => "; compare with `==`, `<=` or `>=`",
        '&' => "; write `and`",
        '|' => "; write `or`, or abs(a)",
        '?' | ':' => "; write if(condition, a, b)",
        '%' => "; write mod(a, b)",
        '[' | ']' | '{' | '}' => "; brackets are round",
        '²' | '³' => "; write a power as x^2",
        _ => "",
    }
}
