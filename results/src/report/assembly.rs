//! Joins a page's files into one, with those that the report and the review page share.

/// Each comes after those that it imports.
const SCRIPTS: [&str; 8] = [
    include_str!("page/dom.js"),
    include_str!("page/rotation.js"),
    include_str!("page/shape.js"),
    include_str!("page/shaders.js"),
    include_str!("page/renderer.js"),
    include_str!("page/view.js"),
    include_str!("page/stage.js"),
    include_str!("page/columns.js"),
];

/// `data` is JSON, which the scripts find in the element of that name.
pub(crate) fn assemble(html: &str, style: &str, scripts: &[&str], data: &str) -> String {
    // The modules become one, in which they share a scope.
    let lines = (SCRIPTS.iter().chain(scripts)).flat_map(|script| script.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    // Without a `<`, no file's name can end the element or open a comment.
    let data = data.replace('<', "\\u003c");
    let style = format!(
        "<style>\n{}{style}</style>\n</head>",
        include_str!("page/style.css")
    );
    let scripts = format!(
        "<script type=\"application/json\" id=\"data\">{data}</script>\n\
         <script type=\"module\">\n{script}</script>\n</body>"
    );
    (html.replacen("<!-- controls -->", include_str!("page/controls.html"), 1))
        .replacen("</head>", &style, 1)
        .replacen("</body>", &scripts, 1)
}
