//! How each kind of mark looks. No two kinds that mean different things differ by colour alone.

use serde::Serialize;

/// The height of a machine's row, or of a lane of promises, in pixels.
pub(crate) const ROW: u32 = 32;
/// That of the row that names a cell.
pub(crate) const HEADING: u32 = 28;

/// For a light page, and for a dark one.
pub(crate) type Colour = [&'static str; 2];

/// The kinds of mark, from the back to the front.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Closed,
    Overtime,
    Maintenance,
    Down,
    Before,
    Pause,
    Setup,
    Blue,
    Teal,
    Violet,
    Sky,
    Delivered,
    Cancelled,
    AtRisk,
    Late,
    Urgent,
    Moved,
    Promise,
    Due,
    Missed,
}

/// A mark is a box from its start to its end, unless its ink has a `sign`.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Ink {
    pub name: &'static str,
    /// Its words in the legend. Inks with the same words share an entry.
    pub legend: &'static str,
    /// Where it lies within its row, in pixels.
    pub top: u32,
    pub height: u32,
    pub radius: u32,
    pub fill: Option<Colour>,
    /// With its width.
    pub stroke: Option<(Colour, f32)>,
    /// An SVG path that tiles the box every 8 pixels.
    pub hatch: Option<(Colour, &'static str)>,
    /// An SVG path to draw at the mark's time, at `top`.
    pub sign: Option<&'static str>,
    /// The colour in which the box shows its job's label, or with no job the legend's words.
    pub text: Option<Colour>,
}

/// The colours of all that is not a mark.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Paper {
    pub ground: Colour,
    pub heading: Colour,
    pub grid: Colour,
    pub text: Colour,
    pub faint: Colour,
    pub accent: Colour,
}

pub(crate) const PAPER: Paper = Paper {
    ground: ["#ffffff", "#171c24"],
    heading: ["#f1f4f8", "#202733"],
    grid: ["#e4e8ee", "#2a323f"],
    text: ["#18212f", "#e7ebf1"],
    faint: ["#596579", "#9ba7b9"],
    accent: ["#1f5fd0", "#7fb0ff"],
};

const RISING: &str = "M-2 2l4-4M0 8l8-8M6 10l4-4";
const FALLING: &str = "M-2 6l4 4M0 0l8 8M6-2l4 4";
const CROSSED: &str = "M0 8l8-8M0 0l8 8";
const RED: Colour = ["#b42318", "#ff8f85"];
const PURPLE: Colour = ["#7c3aed", "#bb9cff"];

const BLANK: Ink = Ink {
    name: "",
    legend: "",
    top: 0,
    height: ROW,
    radius: 0,
    fill: None,
    stroke: None,
    hatch: None,
    sign: None,
    text: None,
};

const fn bar(name: &'static str, legend: &'static str, fill: Colour, edge: Colour) -> Ink {
    let (fill, stroke, text) = (Some(fill), Some((edge, 1.0)), Some(PAPER.text));
    Ink { name, legend, top: 7, height: 19, radius: 3, fill, stroke, text, ..BLANK }
}

const fn ground(name: &'static str, legend: &'static str, fill: Colour, hatch: (Colour, &'static str)) -> Ink {
    Ink { name, legend, fill: Some(fill), hatch: Some(hatch), ..BLANK }
}

const fn sign(name: &'static str, legend: &'static str, top: u32, path: &'static str) -> Ink {
    Ink { name, legend, top, height: 7, sign: Some(path), ..BLANK }
}

/// One for each [`Kind`], in its order.
pub(crate) static INKS: [Ink; Kind::Missed as usize + 1] = [
    ground("closed", "Closed", ["#eef0f4", "#10141a"], (["#dfe3ea", "#222935"], RISING)),
    ground("overtime", "Overtime", ["#fdf7e4", "#272416"], (["#eedfa9", "#463e1f"], "M4 0v8")),
    Ink {
        text: Some(PAPER.faint),
        ..ground("maintenance", "Maintenance", ["#e9f5ec", "#16281d"], (["#bfdfc8", "#274a33"], "M0 4h8"))
    },
    Ink { text: Some(RED), ..ground("down", "Down", ["#fdeeec", "#341a1a"], (["#f5c6c0", "#5a2927"], CROSSED)) },
    Ink { name: "before", legend: "Was here", top: 28, height: 2, fill: Some(["#c4b0f5", "#6f58a8"]), ..BLANK },
    Ink { name: "pause", legend: "Paused", top: 16, height: 1, fill: Some(["#9aa5b5", "#667387"]), ..BLANK },
    Ink { top: 11, height: 11, ..ground("setup", "Set-up", ["#c9d0db", "#4b5668"], (["#6b778b", "#a3aec0"], FALLING)) },
    bar("blue", "On time", ["#c3d9fb", "#27497f"], ["#6f9be0", "#5586d1"]),
    bar("teal", "On time", ["#b9e6df", "#17554f"], ["#55b0a3", "#389b8f"]),
    bar("violet", "On time", ["#d7d6fa", "#3e3f85"], ["#9391e0", "#7576cf"]),
    bar("sky", "On time", ["#c6e8f7", "#1b506b"], ["#62b1d4", "#4093bb"]),
    Ink { text: Some(PAPER.faint), ..bar("delivered", "Delivered", ["#f4f6f9", "#222934"], ["#b9c1ce", "#4b5668"]) },
    Ink {
        text: Some(PAPER.faint),
        hatch: Some((["#d5dae3", "#39424f"], CROSSED)),
        ..bar("cancelled", "Cancelled", ["#f4f6f9", "#222934"], ["#b9c1ce", "#4b5668"])
    },
    Ink {
        hatch: Some((["#e0a526", "#a87a17"], "M1 2h2M5 6h2")),
        ..bar("at_risk", "At risk (?)", ["#fde3a1", "#63460b"], ["#b7791f", "#e9b44c"])
    },
    Ink { hatch: Some((["#f0968c", "#a53a33"], RISING)), ..bar("late", "Late (!)", ["#fbc9c3", "#70231f"], RED) },
    Ink {
        name: "urgent",
        legend: "Urgent (»)",
        top: 7,
        height: 19,
        radius: 3,
        stroke: Some((PAPER.text, 2.0)),
        ..BLANK
    },
    Ink { fill: Some(PURPLE), ..sign("moved", "Moved to here", 24, "M0 0l4 4-4 4-4-4z") },
    Ink { stroke: Some((PAPER.faint, 1.5)), height: 19, ..sign("promise", "Promise", 7, "M-4 0h4v19h-4") },
    Ink { fill: Some(PAPER.faint), ..sign("due", "Due", 0, "M-4 1h8l-4 6z") },
    Ink { stroke: Some((RED, 2.0)), ..sign("missed", "Due, and missed", 0, "M-3 1l6 6M3 1l-6 6") },
];

impl Kind {
    /// A job that is on time keeps one of a few tints, so that the eye can follow it and tell it from its neighbours.
    pub fn tint(job: &str) -> Self {
        let sum = job.bytes().fold(0_usize, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
        [Self::Blue, Self::Teal, Self::Violet, Self::Sky][sum % 4]
    }

    pub fn ink(self) -> &'static Ink {
        &INKS[self as usize]
    }
}
