//! Paints a scene as SVG, with plain attributes and no script, so that an office program can place it too.

use std::fmt::{self, Display, Formatter};

use common::{Length, Span, Time};

use crate::ink::{INKS, Ink, PAPER};
use crate::layout::{Mark, Row};
use crate::{Sheet, dial};

const WIDTH: f64 = 1400.0;
const MARGIN: f64 = 20.0;
/// Where time begins, to the right of the rows' names.
const LEFT: f64 = 170.0;
/// Where the rows begin, below the title and the axis.
const TOP: f64 = 104.0;
const LEGEND_LINE: f64 = 30.0;
/// About how wide a letter of a label is.
const LETTER: f64 = 6.6;

struct Painter<'a> {
    sheet: &'a Sheet<'a>,
    span: Span,
}

/// Text that stays text in XML and HTML. What XML forbids even as a reference is replaced.
pub(crate) struct Escaped<'a>(pub &'a str);

impl Sheet<'_> {
    /// The whole chart as a picture.
    pub fn to_svg(&self) -> String {
        let work = self.scene.span.unwrap_or(Span::new(self.frame.start, self.frame.start + Length::HOUR));
        // Due dates stretch the picture, but one that is far off would squeeze the work out of it.
        let reach = work.end + Length::from_micros(work.length().micros() / 3);
        let end =
            self.scene.jobs.iter().filter_map(|job| job.due).filter(|&due| due <= reach).fold(work.end, Time::max);
        let edge = Length::from_micros(((end - work.start).micros() / 80).max(1));
        Painter { sheet: self, span: Span::new(work.start - edge, end + edge) }.to_string()
    }
}

impl Display for Painter<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Sheet { title, facts, scene, .. } = self.sheet;
        let bottom = TOP + scene.rows.last().map_or(0.0, |row| f64::from(row.top + row.height));
        let legend = self.legend_places();
        let height = bottom + legend.last().map_or(0.0, |&(_, _, y)| y) + LEGEND_LINE + MARGIN;
        let facts: Vec<String> = facts.iter().map(|(name, value)| format!("{name}: {value}")).collect();
        let (title, facts, [ground, _], [text, _]) = (Escaped(title), facts.join("  ·  "), PAPER.ground, PAPER.text);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Inter, 'Segoe UI', Helvetica, Arial, sans-serif" font-size="11" fill="{text}">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" fill="{ground}"/>
<text x="{MARGIN}" y="32" font-size="17" font-weight="600">{title}</text>
<text x="{MARGIN}" y="52" font-size="12" fill="{}">{}</text>"#,
            PAPER.faint[0],
            Escaped(&facts),
        )?;
        for (Ink { name, .. }, ([colour, _], path)) in INKS.iter().filter_map(|ink| Some((ink, ink.hatch?))) {
            writeln!(
                f,
                r#"<pattern id="{name}" width="8" height="8" patternUnits="userSpaceOnUse"><path d="{path}" stroke="{colour}" fill="none"/></pattern>"#
            )?;
        }
        self.axis(f, bottom)?;
        scene.rows.iter().try_for_each(|row| self.row(f, row))?;
        for (ink, x, y) in legend {
            let middle = bottom + y + LEGEND_LINE * 0.75;
            let swatch = Ink { height: ink.height.min(14), ..*ink };
            let top = middle - f64::from(if ink.sign.is_some() { ink.height } else { swatch.height }) / 2.0;
            shape(f, &swatch, if ink.sign.is_some() { x + 11.0 } else { x }, top, 22.0)?;
            writeln!(f, r#"<text x="{:.1}" y="{:.1}">{}</text>"#, x + 28.0, middle + 4.0, ink.legend)?;
        }
        writeln!(f, "</svg>")
    }
}

impl Painter<'_> {
    fn x(&self, time: Time) -> f64 {
        let share = (time - self.span.start).micros() as f64 / self.span.length().micros() as f64;
        LEFT + (WIDTH - MARGIN - LEFT) * share.clamp(0.0, 1.0)
    }

    fn axis(&self, f: &mut Formatter<'_>, bottom: f64) -> fmt::Result {
        let ([faint, _], [grid, _], name) = (PAPER.faint, PAPER.grid, dial::name(self.sheet.frame));
        writeln!(f, r#"<text x="{MARGIN}" y="{}" fill="{faint}">{}</text>"#, TOP - 7.0, Escaped(&name))?;
        let mut ticks = dial::ticks(self.sheet.frame, self.span, 18);
        ticks.retain(|tick| self.x(tick.at) + LETTER * (tick.label.len() as f64) < WIDTH);
        for (place, tick) in ticks.iter().enumerate() {
            let x = self.x(tick.at);
            writeln!(f, r#"<path d="M{x:.1} {}V{bottom}" stroke="{grid}"/>"#, TOP - 18.0)?;
            writeln!(f, r#"<text x="{:.1}" y="{}" fill="{faint}">{}</text>"#, x + 4.0, TOP - 7.0, tick.label)?;
            let room =
                ticks[place + 1..].iter().find(|next| next.day.is_some()).map_or(WIDTH, |next| self.x(next.at)) - x;
            if let Some(day) = tick.day.as_ref().filter(|day| room > LETTER * day.len() as f64) {
                writeln!(f, r#"<text x="{:.1}" y="{}" font-weight="600">{day}</text>"#, x + 4.0, TOP - 23.0)?;
            }
        }
        Ok(())
    }

    fn row(&self, f: &mut Formatter<'_>, row: &Row) -> fmt::Result {
        let (top, height, right) = (TOP + f64::from(row.top), f64::from(row.height), WIDTH - MARGIN);
        let (baseline, [grid, _]) = (top + height / 2.0 + 4.0, PAPER.grid);
        if row.heading {
            let ([ground, _], [faint, _], width) = (PAPER.heading, PAPER.faint, right - MARGIN);
            return writeln!(
                f,
                r#"<rect x="{MARGIN}" y="{top}" width="{width}" height="{height}" fill="{ground}"/><text x="{}" y="{baseline}" font-size="12"><tspan font-weight="600">{}</tspan><tspan dx="10" fill="{faint}">{}</tspan></text>"#,
                MARGIN + 8.0,
                Escaped(&row.label),
                Escaped(&row.note),
            );
        }
        let name = cut(&row.label, LEFT - MARGIN - 16.0);
        writeln!(f, r#"<text x="{}" y="{baseline}" font-size="12">{}</text>"#, MARGIN + 8.0, Escaped(&name))?;
        let is_within = |mark: &&Mark| mark.span.end >= self.span.start && mark.span.start <= self.span.end;
        row.marks.iter().filter(is_within).try_for_each(|mark| self.mark(f, mark, top))?;
        writeln!(f, r#"<path d="M{MARGIN} {}H{right}" stroke="{grid}"/>"#, top + height)
    }

    fn mark(&self, f: &mut Formatter<'_>, mark: &Mark, row_top: f64) -> fmt::Result {
        let (ink, job) = (mark.kind.ink(), mark.job.map(|job| &self.sheet.scene.jobs[job]));
        let (x, top) = (self.x(mark.span.start), row_top + f64::from(ink.top));
        let width = (self.x(mark.span.end) - x).max(1.0);
        write!(f, r#"<g class="{}">"#, ink.name)?;
        if let Some(job) = job {
            let step = mark.step.and_then(|step| job.steps.get(step)).map(|name| format!(", {name}"));
            write!(
                f,
                "<title>{}{}: {}</title>",
                Escaped(job.id.as_str()),
                Escaped(&step.unwrap_or_default()),
                ink.legend
            )?;
        }
        shape(f, ink, x, top, width)?;
        if let Some([colour, _]) = ink.text.filter(|_| width > 4.0 * LETTER) {
            let label = cut(&job.map_or_else(|| ink.legend.to_owned(), |job| job.label()), width - 7.0);
            // A stop's word keeps clear of the line of an operation that pauses over it.
            let baseline = top + if job.is_some() { f64::from(ink.height) / 2.0 + 4.0 } else { 12.0 };
            write!(f, r#"<text x="{:.1}" y="{baseline}" fill="{colour}">{}</text>"#, x + 4.0, Escaped(&label))?;
        }
        writeln!(f, "</g>")
    }

    /// Each entry of the legend, with how far it lies from the left and from the first line.
    fn legend_places(&self) -> Vec<(&'static Ink, f64, f64)> {
        let (mut x, mut y) = (MARGIN, 0.0);
        let place = |&ink: &usize| {
            let (ink, width) = (&INKS[ink], 44.0 + LETTER * INKS[ink].legend.len() as f64);
            if x + width > WIDTH - MARGIN {
                (x, y) = (MARGIN, y + LEGEND_LINE);
            }
            x += width;
            (ink, x - width, y)
        };
        self.sheet.scene.legend.iter().map(place).collect()
    }
}

fn shape(f: &mut Formatter<'_>, ink: &Ink, x: f64, y: f64, width: f64) -> fmt::Result {
    let fill = ink.fill.map_or("none", |[light, _]| light);
    let stroke = ink.stroke.map(|([light, _], width)| format!(r#" stroke="{light}" stroke-width="{width}""#));
    let stroke = stroke.unwrap_or_default();
    if let Some(path) = ink.sign {
        return write!(f, r#"<path transform="translate({x:.1} {y})" d="{path}" fill="{fill}"{stroke}/>"#);
    }
    let outline = format!(r#"x="{x:.1}" y="{y}" width="{width:.1}" height="{}" rx="{}""#, ink.height, ink.radius);
    write!(f, r#"<rect {outline} fill="{fill}"{stroke}/>"#)?;
    if ink.hatch.is_some() { write!(f, r#"<rect {outline} fill="url(#{})"/>"#, ink.name) } else { Ok(()) }
}

/// As much of `text` as fits in `room`. The scripts of East Asia take twice the width. A name that ends in a number
/// keeps its signs and its end, by which it differs from its neighbours.
fn cut(text: &str, room: f64) -> String {
    let width = |letter: char| if letter >= '\u{2e80}' { 2.0 * LETTER } else { LETTER };
    if text.chars().map(width).sum::<f64>() <= room {
        return text.into();
    }
    let name = text.trim_start_matches(['!', '?', '»', ' ']);
    let signs = &text[..text.len() - name.len()];
    let mut left = room - LETTER - signs.chars().map(width).sum::<f64>();
    let fits = |&letter: &char| {
        left -= width(letter);
        left >= 0.0
    };
    if name.ends_with(|letter: char| letter.is_ascii_digit()) {
        let end: Vec<char> = name.chars().rev().take_while(fits).collect();
        return signs.chars().chain(['…']).chain(end.into_iter().rev()).collect();
    }
    signs.chars().chain(name.chars().take_while(fits)).chain(['…']).collect()
}

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(letter)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => f.write_str("\u{fffd}"),
            _ => write!(f, "{letter}"),
        })
    }
}
