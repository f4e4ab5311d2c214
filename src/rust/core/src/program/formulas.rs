//! R's log densities and other functions, in terms of the operations. As in R, a value outside the support gives
//! `-inf`, and a parameter outside its range gives NaN.

use super::Operation::{self, *};
use super::graph::{Graph, Id, Vertex};
use std::cell::RefCell;
use std::f64::consts::PI;

/// A node, with the arithmetic that adds to its graph.
#[derive(Clone, Copy)]
struct Term<'a>(Id, &'a RefCell<Graph>);

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl std::ops::$name for Term<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.with($operation, other)
            }
        }

        impl std::ops::$name<f64> for Term<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.with($operation, self.number(other))
            }
        }

        impl<'a> std::ops::$name<Term<'a>> for f64 {
            type Output = Term<'a>;
            fn $method(self, other: Term<'a>) -> Term<'a> {
                other.number(self).with($operation, other)
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);

impl Term<'_> {
    fn with(self, operation: Operation, other: Self) -> Self {
        Self(self.1.borrow_mut().apply(operation, self.0, other.0), self.1)
    }

    fn then(self, operation: Operation) -> Self {
        self.with(operation, self)
    }

    fn number(self, value: f64) -> Self {
        Self(self.1.borrow_mut().literal(value), self.1)
    }

    fn is_made_by(self, operation: Operation) -> bool {
        self.1.borrow().is_made_by(self.0, operation)
    }

    fn ln(self) -> Self {
        self.then(Log)
    }

    fn lgamma(self) -> Self {
        self.then(LogGamma)
    }

    fn not(self) -> Self {
        self.with(Equal, self.number(0.0))
    }

    /// This times the log of `y`, which is 0 if this is.
    fn times_log(self, y: Self) -> Self {
        self.with(Weigh, y.ln())
    }

    /// `log(1 + exp(x))`.
    fn softplus(self) -> Self {
        self.with(Larger, self.number(0.0)) + (0.0 - self.then(Abs)).then(Exp).then(Log1p)
    }

    /// Negative unless this is a whole number from 0.
    fn count_margin(self) -> Self {
        (self.then(Floor) - self).with(Smaller, self)
    }

    /// Negative unless this is positive.
    fn above_zero(self) -> Self {
        self - f64::MIN_POSITIVE
    }

    /// A size or degrees of freedom, for which this stands in for infinity.
    fn at_most_huge(self) -> Self {
        self.with(Smaller, self.number(1e100))
    }

    fn where_not_negative(self, margin: Self) -> Self {
        margin.with(Support, self)
    }

    fn if_not_negative(self, parameter: Self) -> Self {
        if parameter.is_made_by(Exp) { self } else { parameter.with(Valid, self) }
    }

    fn if_chance(self, p: Self) -> Self {
        if p.is_made_by(Logistic) { self } else { self.if_not_negative(p).if_not_negative(1.0 - p) }
    }

    /// This less `total`, if it was made by adding to that.
    fn added_to(self, total: Self) -> Option<Self> {
        let node = self.1.borrow().node(self.0);
        match node {
            _ if self.0 == total.0 => Some(self.number(0.0)),
            Vertex::Apply(Add, a, b) if a == total.0 => Some(Self(b, self.1)),
            _ => None,
        }
    }

    /// A running total that both branches add to stays outside the choice, where it can become one sum.
    fn select(self, yes: Self, no: Self) -> Self {
        let first = |term: Self| match self.1.borrow().node(term.0) {
            Vertex::Apply(Add, a, _) => Self(a, self.1),
            _ => term,
        };
        let choose = |yes: Self, no: Self| self.with(Gate, yes) + self.not().with(Gate, no);
        let shared = |total: Self| Some(total + choose(yes.added_to(total)?, no.added_to(total)?));
        shared(first(yes)).or_else(|| shared(first(no))).unwrap_or_else(|| choose(yes, no))
    }
}

fn log_beta<'a>(a: Term<'a>, b: Term<'a>) -> Term<'a> {
    let (small, large) = (a.with(Smaller, b), a.with(Larger, b));
    small.lgamma() - large.with(Rising, small) - small * large.ln()
}

fn log_choose<'a>(n: Term<'a>, k: Term<'a>) -> Term<'a> {
    (n + 1.0).lgamma() - (k + 1.0).lgamma() - (n - k + 1.0).lgamma()
}

fn log_density<'a>(name: &str, arguments: &[Term<'a>]) -> Option<Term<'a>> {
    let square = |z: Term<'a>| z * z;
    Some(match (name, arguments) {
        ("dnorm", &[x, mean, sd]) => ((x - mean) * (1.0 / sd)).with(Normal, sd.ln()),
        ("dlnorm", &[x, mean, sd]) => (((x.ln() - mean) / sd).with(Normal, sd.ln()) - x.ln())
            .where_not_negative(x.above_zero())
            .if_not_negative(sd.with(Smaller, mean.then(Abs))),
        ("dcauchy", &[x, centre, scale]) => {
            0.0 - (PI * scale).ln() - square((x - centre) / scale).then(Log1p)
        }
        ("dlogis", &[x, centre, scale]) => {
            let size = ((x - centre) / scale).then(Abs);
            0.0 - scale.ln() - size - 2.0 * (0.0 - size).then(Exp).then(Log1p)
        }
        ("dt", &[x, df]) => {
            let df = df.at_most_huge();
            let constant = (df * 0.5).with(Rising, df.number(0.5)) - 0.5 * (2.0 * PI).ln();
            constant - (df + 1.0) * 0.5 * (square(x) / df).then(Log1p)
        }
        ("dunif", &[x, low, high]) => {
            let inside = (x - low).with(Smaller, high - x);
            (0.0 - (high - low).ln()).where_not_negative(inside).if_not_negative((high - low).above_zero())
        }
        ("dexp", &[x, rate]) => (rate.ln() - rate * x).where_not_negative(x).if_not_negative(rate),
        ("dgamma", &[x, shape, rate]) => {
            let value = shape * rate.ln() - shape.lgamma() + (shape - 1.0).times_log(x) - rate * x;
            value.where_not_negative(x).if_not_negative(shape.with(Smaller, rate))
        }
        ("dbeta", &[x, a, b]) => {
            let value =
                (a - 1.0).times_log(x) + (b - 1.0).with(Weigh, (0.0 - x).then(Log1p)) - log_beta(a, b);
            value.where_not_negative(x.with(Smaller, 1.0 - x)).if_not_negative(a.with(Smaller, b))
        }
        ("dweibull", &[x, shape, scale]) => {
            let z = x / scale;
            let value = (shape / scale).ln() + (shape - 1.0).times_log(z) - (shape * z.ln()).then(Exp);
            value.where_not_negative(x).if_not_negative(shape.with(Smaller, scale).above_zero())
        }
        ("dpois", &[x, mean]) => {
            let value = x.times_log(mean) - mean - (x + 1.0).lgamma();
            value.where_not_negative(x.count_margin()).if_not_negative(mean)
        }
        ("dbinom", &[x, n, p]) => {
            let value = x.times_log(p) + (n - x).times_log(1.0 - p) + log_choose(n, x);
            let inside = x.count_margin().with(Smaller, n - x);
            value.where_not_negative(inside).if_chance(p).if_not_negative(n.count_margin())
        }
        ("dnbinom", &[x, size, mean]) => {
            let size = size.at_most_huge();
            let value = size.with(Rising, x) - (x + 1.0).lgamma() + x.times_log(mean)
                - (size + x) * (mean / size).then(Log1p);
            value.where_not_negative(x.count_margin()).if_not_negative(size.with(Smaller, mean))
        }
        _ => return None,
    })
}

/// The node for the function of this `name`, or `None` if there is none with so many `arguments`.
pub fn formula(graph: &RefCell<Graph>, name: &str, arguments: &[Id]) -> Option<Id> {
    let terms: [Term; 4] = std::array::from_fn(|k| Term(arguments[k.min(arguments.len() - 1)], graph));
    let terms = terms.get(..arguments.len())?;
    let term = match (name, terms) {
        ("!", &[a]) => a.not(),
        ("!=", &[a, b]) => a.with(Equal, b).not(),
        (">", &[a, b]) => b.with(Less, a),
        (">=", &[a, b]) => a.with(Less, b).not(),
        ("<=", &[a, b]) => b.with(Less, a).not(),
        ("|", &[a, b]) => a.not().with(And, b.not()).not(),
        ("select", &[test, yes, no]) => test.select(yes, no),
        ("softplus", &[a]) => a.softplus(),
        ("lbeta", &[a, b]) => log_beta(a, b).if_not_negative(a.with(Smaller, b)),
        _ => log_density(name, terms)?,
    };
    Some(term.0)
}
