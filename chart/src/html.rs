//! The scripts and styles of the chart, and one page that holds them all along with a scene.

use serde_json::json;

use crate::svg::Escaped;
use crate::{Sheet, dial};

/// What pages load, by name. Each script comes after those that it imports.
pub const ASSETS: &[(&str, &str)] = &[
    ("base.css", include_str!("../assets/base.css")),
    ("board.css", include_str!("../assets/board.css")),
    ("dom.js", include_str!("../assets/dom.js")),
    ("time.js", include_str!("../assets/time.js")),
    ("paint.js", include_str!("../assets/paint.js")),
    ("gestures.js", include_str!("../assets/gestures.js")),
    ("gantt.js", include_str!("../assets/gantt.js")),
    ("jobs.js", include_str!("../assets/jobs.js")),
    ("board.js", include_str!("../assets/board.js")),
];

impl Sheet<'_> {
    /// The dashboard's chart and list of jobs, as one file that loads nothing else.
    pub fn to_html(&self) -> String {
        let all = |ending| ASSETS.iter().filter(move |(name, _)| name.ends_with(ending)).map(|&(_, text)| text);
        let styles: String = all(".css").collect();
        // The modules become one, so no two of them may have the same name at their top level.
        let lines = all(".js").chain([include_str!("../assets/plan.js")]).flat_map(str::lines);
        let script = lines.filter(|line| !line.starts_with("import ")).collect::<Vec<_>>().join("\n");
        let sheet = json!({"facts": self.facts, "dial": dial::json(self.frame), "scene": self.scene});
        // With no `<` in it, no name can end the element that holds it.
        let (sheet, title) = (sheet.to_string().replace('<', "\\u003c"), Escaped(self.title));
        format!(
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>{title} · Cellbid</title>
<style>
{styles}</style>
<header class="top"><span class="brand">Cellbid</span><h1>{title}</h1><div class="tools" id="tools"></div></header>
<main id="main"><noscript>This page needs JavaScript. <code>--out plan.svg</code> gives the chart as a picture.</noscript></main>
<script type="application/json" id="sheet">{sheet}</script>
<script type="module">
{script}
</script>
</html>
"#
        )
    }
}
