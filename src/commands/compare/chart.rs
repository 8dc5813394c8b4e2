//! The convergence chart, as SVG: one line for each algorithm, over time limits on a scale of doublings.

const SIZE: (f64, f64) = (820.0, 460.0);
/// The edges of the plot.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 610.0;
const TOP: f64 = 48.0;
const BOTTOM: f64 = 404.0;
/// Okabe and Ito's colours, which the colour-blind can tell apart. The second time round, lines are dashed.
const COLOURS: [&str; 7] = ["#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

pub struct Curve {
    pub name: &'static str,
    /// Seconds, and the value reached in them.
    pub points: Vec<(f64, f64)>,
}

pub fn draw(title: &str, measure: &str, curves: &[Curve]) -> String {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let mut limits: Vec<f64> = points().map(|&(seconds, _)| seconds).collect();
    limits.sort_by(f64::total_cmp);
    limits.dedup();
    let ticks = round_ticks(points().map(|&(_, value)| value));
    let x = |seconds: f64| {
        let doublings = limits.partition_point(|&limit| limit < seconds) as f64;
        LEFT + (RIGHT - LEFT) * doublings / (limits.len().max(2) - 1) as f64
    };
    let y = |value: f64| BOTTOM - (BOTTOM - TOP) * (value - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);

    let mut shapes = vec![r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned()];
    shapes.push(text((LEFT, 26.0), r#"font-size="15" font-weight="bold""#, title));
    shapes.push(text(((LEFT + RIGHT) / 2.0, BOTTOM + 44.0), r#"text-anchor="middle""#, "time limit in seconds"));
    shapes.push(text((-(TOP + BOTTOM) / 2.0, 20.0), r#"text-anchor="middle" transform="rotate(-90)""#, measure));
    for &tick in &ticks {
        shapes.push(line(&[(LEFT, y(tick)), (RIGHT, y(tick))], r##"stroke="#dddddd""##));
        shapes.push(text((LEFT - 10.0, y(tick) + 4.0), r#"text-anchor="end""#, &short(tick, 6)));
    }
    for &limit in &limits {
        shapes.push(text((x(limit), BOTTOM + 22.0), r#"text-anchor="middle""#, &short(limit, 4)));
    }
    // The first is drawn last, so that the best lies on top.
    for (number, Curve { name, points }) in curves.iter().enumerate().rev() {
        let (colour, dashes) = (COLOURS[number % COLOURS.len()], if number < COLOURS.len() { "none" } else { "6 4" });
        let pen = format!(r#"stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}""#);
        let placed: Vec<(f64, f64)> = points.iter().map(|&(seconds, value)| (x(seconds), y(value))).collect();
        shapes.push(line(&placed, &pen));
        shapes
            .extend(placed.iter().map(|(x, y)| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)));

        let (row, last) = (TOP + 22.0 * number as f64, points.last().map(|&(_, value)| short(value, 4)));
        shapes.push(line(&[(RIGHT + 20.0, row), (RIGHT + 46.0, row)], &pen));
        shapes.push(text((RIGHT + 54.0, row + 4.0), "", &format!("{name}: {}", last.as_deref().unwrap_or("late"))));
    }
    let (width, height) = SIZE;
    let frame = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
    let font = r#"font-family="sans-serif" font-size="13""#;
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {frame} {font}>\n{}\n</svg>\n", shapes.join("\n"))
}

/// At least two, at steps of 1, 2 or 5 times a power of ten, from below all the values to above them.
fn round_ticks(values: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let least = values.clone().reduce(f64::min).unwrap_or(0.0);
    let most = values.reduce(f64::max).unwrap_or(0.0);
    let rough = if most > least { (most - least) / 7.0 } else { 1.0 };
    let power = 10_f64.powf(rough.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|times| power * times >= rough).unwrap_or(10.0);
    let (first, last) = ((least / step).floor() as i64, (most / step).ceil() as i64);
    (first..=last.max(first + 1)).map(|number| number as f64 * step).collect()
}

fn short(number: f64, places: usize) -> String {
    format!("{number:.places$}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

fn line(points: &[(f64, f64)], pen: &str) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!(r#"<polyline points="{}" fill="none" {pen}/>"#, points.join(" "))
}

fn text((x, y): (f64, f64), style: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{words}</text>"#)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_files_name_stays_text() {
        let chart = draw("<script>&", "makespan", &[Curve { name: "ga", points: vec![(1.0, 5.0)] }]);
        assert!(
            chart.contains("&lt;script&gt;&amp;") && !chart.contains("<script") && !chart.contains("NaN"),
            "{chart}"
        );
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(
            round_ticks([430.0, 562.0].into_iter()),
            [420.0, 440.0, 460.0, 480.0, 500.0, 520.0, 540.0, 560.0, 580.0]
        );
        assert_eq!(round_ticks([55.0].into_iter()), [55.0, 56.0]);
    }
}
