//! The page's files, built into the program.

use axum::{Router, http::header, routing::get};

macro_rules! embedded {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embedded! {
    "index.html" "icon.svg" "theme.css" "controls.css" "figures.css"
    "api.js" "candidates.js" "controls.js" "curve.js" "elements.js" "frame.js" "latest.js" "main.js"
    "modules.js" "palette.js" "player.js" "row.js" "sweep.js" "tiles.js" "tokens.js" "trial.js"
    "verdict.js" "wording.js"
};

pub(crate) fn router() -> Router {
    FILES.iter().fold(Router::new(), |router, &(name, content)| {
        let kind = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        let path = if name == "index.html" { "/".to_owned() } else { format!("/{name}") };
        router.route(&path, get(async move || ([(header::CONTENT_TYPE, kind)], content)))
    })
}
