//! Where the boxes, arrows and labels of a picture go.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Sub};

/// Up to this many users stand in a circle. More stand in two columns, which keeps the text large.
const MAX_IN_CIRCLE: usize = 8;
const ROW_HEIGHT: f64 = 104.0;
/// The points at which a curve is sampled.
const SAMPLES: usize = 200;

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub centre: Point,
    pub size: Point,
}

impl Rectangle {
    pub fn corner(self) -> Point {
        self.centre - self.size * 0.5
    }

    /// The area that the two share, once both have grown by half the margin.
    fn overlap(self, other: Self, margin: f64) -> f64 {
        let (reach, apart) = ((self.size + other.size) * 0.5, self.centre - other.centre);
        (reach.x + margin - apart.x.abs()).max(0.0) * (reach.y + margin - apart.y.abs()).max(0.0)
    }

    fn covers(self, point: Point, margin: f64) -> bool {
        self.overlap(Self { centre: point, size: Point::default() }, margin) > 0.0
    }
}

/// A quadratic Bézier curve.
#[derive(Clone, Copy)]
pub struct Curve(pub [Point; 3]);

impl Curve {
    /// With `a` equal to `b`, the point there. Otherwise the control point of the piece between them.
    fn blend(self, a: f64, b: f64) -> Point {
        let [start, control, end] = self.0;
        start * ((1.0 - a) * (1.0 - b)) + control * (a + b - 2.0 * a * b) + end * (a * b)
    }

    pub fn at(self, t: f64) -> Point {
        self.blend(t, t)
    }

    /// From the edge of one box to the edge of the other, bent to the left by `bend` pixels.
    pub fn between(from: Rectangle, to: Rectangle, bend: f64) -> Self {
        let along = to.centre - from.centre;
        let left = Point { x: along.y, y: -along.x } * (1.0 / along.x.hypot(along.y));
        let whole = Self([from.centre, (from.centre + to.centre) * 0.5 + left * (2.0 * bend), to.centre]);
        let mut outside = samples().filter(|&t| !from.covers(whole.at(t), 3.0) && !to.covers(whole.at(t), 5.0));
        let (a, b) = (outside.next().unwrap_or(0.0), outside.next_back().unwrap_or(1.0));
        Self([whole.at(a), whole.blend(a, b), whole.at(b)])
    }
}

fn samples() -> impl DoubleEndedIterator<Item = f64> {
    (0..=SAMPLES).map(|step| step as f64 / SAMPLES as f64)
}

/// Users clockwise from the top, with room between neighbours for a label of this size.
pub struct Ring {
    pub boxes: Vec<Rectangle>,
    label: Point,
}

impl Ring {
    pub fn new(sizes: &[Point], label: Point) -> Self {
        let (count, widest) = (sizes.len(), sizes.iter().map(|size| size.x).fold(0.0, f64::max));
        let side = widest + label.x + 70.0;
        let centre = |position: usize| match count {
            2 => Point { x: position as f64 * side, y: 0.0 },
            3..=MAX_IN_CIRCLE => {
                let (radius, angle) = (side / (2.0 * (PI / count as f64).sin()), TAU * position as f64 / count as f64);
                let flattening = ((170.0 + 2.0 * label.y) / side).min(1.0);
                Point { x: radius * angle.sin(), y: -radius * angle.cos() * flattening }
            }
            _ => {
                let (is_right, height) = ((1..=count / 2).contains(&position), ROW_HEIGHT + label.y - 24.0);
                let row = if is_right { position - 1 } else { (count - position) % count };
                Point { x: if is_right { side + label.x } else { 0.0 }, y: row as f64 * height }
            }
        };
        Self {
            boxes: sizes
                .iter()
                .enumerate()
                .map(|(position, &size)| Rectangle { centre: centre(position), size })
                .collect(),
            label,
        }
    }

    /// Straight, unless it would run through its column's other boxes or over the arrow that comes back.
    pub fn arrow(&self, from: usize, to: usize, has_return: bool) -> Curve {
        let (start, end) = (self.boxes[from], self.boxes[to]);
        let along = end.centre - start.centre;
        let clearance =
            (self.label.x * along.y.abs() + self.label.y * along.x.abs()) / along.x.hypot(along.y) / 2.0 + 10.0;
        let count = self.boxes.len();
        let skips_boxes = count > MAX_IN_CIRCLE && along.x == 0.0 && (2..count - 1).contains(&from.abs_diff(to));
        // Downward arrows bend to the right and upward ones to the left, so a pair never shares a side.
        let bend = if skips_boxes {
            start.size.x.max(end.size.x) + self.label.x / 2.0
        } else {
            if has_return { clearance } else { 0.0 }
        };
        Curve::between(start, end, bend)
    }
}

/// The place on the curve, as near its middle as can be, where the label covers least of the rest.
pub fn place_label(size: Point, own: usize, curves: &[Curve], taken: &[Rectangle]) -> Rectangle {
    let others: Vec<Point> = curves
        .iter()
        .enumerate()
        .filter(|&(at, _)| at != own)
        .flat_map(|(_, curve)| samples().step_by(4).map(|t| curve.at(t)))
        .collect();
    let harm = |label: &Rectangle| {
        taken.iter().map(|other| label.overlap(*other, 6.0)).sum::<f64>()
            + 40.0 * others.iter().filter(|&&point| label.covers(point, 2.0)).count() as f64
    };
    let places = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].map(|t| Rectangle { centre: curves[own].at(t), size });
    places.into_iter().min_by(|a, b| harm(a).total_cmp(&harm(b))).unwrap_or(places[0])
}
