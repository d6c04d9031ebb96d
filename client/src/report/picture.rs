//! An exchange as an SVG picture.

use std::collections::BTreeMap;

use muac_prover::text::printable;
use unicode_width::UnicodeWidthStr;

use super::deal::Deal;
use super::layout::{Curve, Point, Rectangle, Ring, place_label};

const MARGIN: f64 = 24.0;
const LINE_HEIGHT: f64 = 18.0;
/// Longer names are shortened. The whole name shows on hovering.
const MAX_NAME_CHARS: usize = 28;
const INK: &str = "#334155";
const ACCENT: &str = "#1d4ed8";

/// All that one user gives another.
struct Arrow {
    from: usize,
    to: usize,
    lines: Vec<String>,
}

impl Deal {
    /// The exchange as an SVG picture, with its user at the top.
    pub fn svg(&self) -> String {
        let mut names = self.participants();
        let requester = names.iter().position(|&name| name == self.user).unwrap_or(0);
        names.rotate_left(requester);
        let position = |name: &str| names.iter().take_while(|&&other| other != name).count();
        let mut goods: BTreeMap<(usize, usize), BTreeMap<String, usize>> = BTreeMap::new();
        for it in &self.transfers {
            *goods.entry((position(&it.from), position(&it.to))).or_default().entry(it.what()).or_default() += 1;
        }
        let line = |(name, count): (&String, &usize)| {
            if *count == 1 { shortened(name) } else { format!("{count} × {}", shortened(name)) }
        };
        let arrows: Vec<Arrow> = goods
            .iter()
            .map(|(&(from, to), counts)| Arrow { from, to, lines: counts.iter().map(line).collect() })
            .collect();

        let label_size = |arrow: &Arrow| Point {
            x: arrow.lines.iter().map(|line| width(line, 13.0)).fold(0.0, f64::max) + 14.0,
            y: arrow.lines.len() as f64 * LINE_HEIGHT + 6.0,
        };
        let box_size = |(position, name): (usize, &&str)| match position {
            0 => Point { x: (width(&shortened(name), 16.0) + 32.0).max(96.0), y: 52.0 },
            _ => Point { x: (width(&shortened(name), 16.0) + 32.0).max(80.0), y: 40.0 },
        };
        let largest =
            arrows.iter().map(label_size).fold(Point::default(), |a, b| Point { x: a.x.max(b.x), y: a.y.max(b.y) });
        let ring = Ring::new(&names.iter().enumerate().map(box_size).collect::<Vec<_>>(), largest);
        let curves: Vec<Curve> =
            arrows.iter().map(|it| ring.arrow(it.from, it.to, goods.contains_key(&(it.to, it.from)))).collect();
        let mut taken = ring.boxes.clone();
        for (own, arrow) in arrows.iter().enumerate() {
            taken.push(place_label(label_size(arrow), own, &curves, &taken));
        }

        let colour = |arrow: &Arrow| if arrow.from == 0 || arrow.to == 0 { ACCENT } else { INK };
        let paths = arrows.iter().zip(&curves).map(|(arrow, curve)| draw_arrow(*curve, colour(arrow)));
        let labels = arrows
            .iter()
            .zip(&taken[names.len()..])
            .map(|(arrow, place)| draw_label(&arrow.lines, *place, colour(arrow)));
        let boxes = names
            .iter()
            .zip(&ring.boxes)
            .enumerate()
            .map(|(position, (name, place))| draw_user(name, *place, position == 0));
        let title = format!("{} gives {} and gets {}", self.user, self.net.given(), self.net.got());
        let corners = taken
            .iter()
            .flat_map(|it| [it.corner(), it.corner() + it.size])
            .chain(curves.iter().map(|curve| curve.at(0.5)));
        document(&title, &corners.collect::<Vec<_>>(), &paths.chain(labels).chain(boxes).collect::<String>())
    }
}

fn document(title: &str, extent: &[Point], body: &str) -> String {
    let bounds = |of: fn(&Point) -> f64| {
        (extent.iter().map(of).fold(0.0, f64::min) - MARGIN, extent.iter().map(of).fold(0.0, f64::max) + MARGIN)
    };
    let ((left, right), (top, bottom)) = (bounds(|point| point.x), bounds(|point| point.y));
    let (width, height) = (right - left, bottom - top);
    let marker = |colour: &str| {
        let id = &colour[1..];
        format!(
            r#"<marker id="to-{id}" viewBox="0 0 10 10" refX="8" refY="5" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0 10 5 0 10z" fill="{colour}"/></marker>"#
        )
    };
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width:.0}" height="{height:.0}" viewBox="{left:.0} {top:.0} {width:.0} {height:.0}" font-family="Helvetica, Arial, sans-serif" text-anchor="middle">
<title>{}</title>
<defs>{}{}</defs>
<rect x="{left:.0}" y="{top:.0}" width="{width:.0}" height="{height:.0}" fill="white"/>
{body}</svg>
"#,
        escaped(title),
        marker(INK),
        marker(ACCENT),
    )
}

fn draw_arrow(Curve([start, control, end]): Curve, colour: &str) -> String {
    let path = format!("M{:.1} {:.1}Q{:.1} {:.1} {:.1} {:.1}", start.x, start.y, control.x, control.y, end.x, end.y);
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.8\" marker-end=\"url(#to-{})\"/>\n",
        &colour[1..]
    )
}

fn draw_label(lines: &[String], place: Rectangle, colour: &str) -> String {
    let line = |(row, line): (usize, &String)| {
        draw_text(line, place.centre.x, place.corner().y + 16.5 + row as f64 * LINE_HEIGHT, 13, colour)
    };
    draw_box(place, 4, "white", "none") + &lines.iter().enumerate().map(line).collect::<String>() + "\n"
}

fn draw_user(name: &str, place: Rectangle, is_requester: bool) -> String {
    let Point { x, y } = place.centre;
    let content = if is_requester {
        draw_box(place, 12, ACCENT, ACCENT)
            + &draw_text(&shortened(name), x, y - 1.0, 16, "white")
            + &draw_text("requester", x, y + 16.0, 11, "white")
    } else {
        draw_box(place, 12, "#f1f5f9", INK) + &draw_text(&shortened(name), x, y + 5.5, 16, "#0f172a")
    };
    format!("<g><title>{}</title>{content}</g>\n", escaped(name))
}

fn draw_box(place: Rectangle, radius: u8, fill: &str, stroke: &str) -> String {
    let (Point { x, y }, size) = (place.corner(), place.size);
    format!(
        r#"<rect x="{x:.1}" y="{y:.1}" width="{:.1}" height="{:.1}" rx="{radius}" fill="{fill}" stroke="{stroke}"/>"#,
        size.x, size.y
    )
}

fn draw_text(text: &str, x: f64, y: f64, size: u8, colour: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{colour}">{}</text>"#, escaped(text))
}

/// A generous guess, since the viewer picks the font.
fn width(text: &str, font_size: f64) -> f64 {
    let wide = text.chars().filter(|c| c.is_uppercase() || matches!(c, 'm' | 'w')).count();
    (text.width() as f64 * 0.58 + wide as f64 * 0.25) * font_size
}

fn shortened(name: &str) -> String {
    let chars: Vec<char> = printable(name).chars().collect();
    if chars.len() <= MAX_NAME_CHARS {
        chars.iter().collect()
    } else {
        chars[..12].iter().chain(&['…']).chain(&chars[chars.len() - 6..]).collect()
    }
}

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
