// Strings are shown as they are, so nothing that a user typed is read as markup.
#let data = json(bytes(sys.inputs.briefing))
#let (accent, quiet) = (rgb("#0B6BA8"), rgb("#555c66"))
#let tones = (good: rgb("#009E7340"), fair: rgb("#E69F0045"), poor: rgb("#D55E0045"), plain: rgb("#88888833"))

#set document(title: data.title)
#set page(paper: "a4", margin: (x: 16mm, y: 17mm), footer: context text(8pt, quiet, grid(
  columns: (1fr, auto), gutter: 2em, data.source, counter(page).display("1 / 1", both: true),
)))
#set text(font: data.fonts, size: 10pt, fill: rgb("#1c2127"), lang: "en")
#set par(leading: 0.55em, spacing: 0.9em)
#show heading.where(level: 1): it => block(
  width: 100%, stroke: (bottom: 1.2pt + accent), inset: (bottom: 4pt), above: 1.6em, below: 0.8em, sticky: true,
  text(13pt, it.body),
)
#show heading.where(level: 2): it => block(above: 1.1em, below: 0.55em, sticky: true, text(10pt, it.body))

#let badge(words, tone) = box(fill: tones.at(tone), radius: 4pt, inset: (x: 4pt, y: 2.5pt), text(8pt, strong(words)))
#let aside(words, colour) = block(
  width: 100%, fill: colour.lighten(90%), stroke: (left: 3pt + colour), inset: (x: 8pt, y: 6pt), words,
)
#let warning(words) = aside(words, rgb("#E69F00"))
#let small-list(lines) = if lines.len() > 0 { text(9pt, quiet, list(..lines)) }
#let titled(pairs) = for (title, words) in pairs { heading(level: 2, title); par(words) }
#let chart(it) = block(breakable: false, above: 1.3em, {
  heading(level: 2, it.title)
  image(bytes(it.svg), format: "svg", width: 100%, alt: it.alt)
})
#let cell(it) = {
  if it.tone == none { it.text } else { badge(it.text, it.tone) }
  if it.detail != "" { linebreak(); text(7.5pt, quiet, it.detail) }
}
#let rows(it) = text(8.5pt, table(
  columns: if it.columns.len() > 4 { it.columns.len() } else { (auto,) + (1fr,) * (it.columns.len() - 1) },
  stroke: (x: none, top: none, bottom: 0.5pt + luma(210)), inset: (left: 0pt, right: 10pt, y: 4pt),
  ..if it.columns.any(each => each != "") { (table.header(..it.columns.map(each => text(quiet, strong(each)))),) },
  ..it.rows.flatten().map(each => table.cell(breakable: false, cell(each))),
))
#let code(words) = block(width: 100%, fill: rgb("#f4f5f7"), inset: 7pt, text(8.5pt, raw(words)))

#text(8.5pt, accent, tracking: 0.6pt, strong[BRIEFING])
#block(above: 0.7em, text(20pt, strong(data.title)))
#if data.description != "" { par(data.description) }
#par(text(9pt, quiet, data.dateline))
#if data.figures.len() > 0 {
  grid(
    columns: (1fr,) * data.figures.len(), column-gutter: 5pt, inset: 6pt, fill: rgb("#f4f5f7"),
    ..data.figures.map(it => stack(
      spacing: 6pt, text(8pt, it.label), text(17pt, strong(it.value)), text(7.5pt, it.span), badge(it.verdict, it.tone),
    )),
  )
}
#if data.chart != none { chart(data.chart) }
#titled(data.findings)
#if data.caveat != "" { warning([*The main caveat.* #data.caveat]) }
#if data.assumed != "" { par(text(9pt, quiet, data.assumed)) }
#if data.notes != "" { heading(level: 2)[The author's notes]; aside(data.notes, accent) }

#pagebreak(weak: true)
#for part in data.parts {
  block(breakable: false, above: 2em, {
    heading(part.title)
    par(text(10.5pt, part.finding))
    part.warnings.map(warning).join()
    part.charts.slice(0, calc.min(1, part.charts.len())).map(chart).join()
  })
  part.charts.slice(calc.min(1, part.charts.len())).map(chart).join()
  part.tables.map(rows).join()
  if part.caveats.len() > 0 { heading(level: 2)[Caveats]; small-list(part.caveats) }
}
#if data.absent.len() > 0 { heading[What this briefing cannot say]; titled(data.absent) }

#if data.appendix != none {
  let it = data.appendix
  pagebreak(weak: true)
  text(16pt, strong[Appendix])
  if it.data != none { heading[Data]; rows(it.data); small-list(it.data_notes) }
  heading[Assumptions]
  it.model_words.map(par).join()
  block(breakable: false, {
    let width = calc.min(178mm, it.diagram.width * 0.7pt)
    layout(room => {
      let picture(..size) = image(bytes(it.diagram.svg), format: "svg", alt: "The model's flow diagram", ..size)
      if measure(picture(width: width)).height > 200mm { picture(height: 200mm) } else { picture(width: width) }
    })
    par(text(9pt, quiet, it.diagram.caption))
  })
  rows(it.assumptions)
  heading[Methods]
  par(it.computed)
  titled(it.methods)
  heading[To reproduce this briefing]
  par(it.how_to_reproduce)
  code(it.command)
  for (name, words) in it.files { heading(level: 2, name); code(words) }
}
