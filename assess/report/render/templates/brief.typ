#let brief = json(bytes(sys.inputs.brief))
#let (ink, grey, pale, blue) = ("#1f2933", "#52606d", "#e4e7eb", "#0072b2").map(rgb)
#let note(body) = text(size: 8pt, fill: grey, body)
#let notice(lines, edge, tint) = if lines.len() > 0 {
  block(width: 100%, inset: 7pt, fill: rgb(tint), stroke: (left: 3pt + rgb(edge)), lines.join(linebreak()))
}

#set document(title: brief.title, date: none)
#set page(paper: "a4", margin: 2cm, footer: context note(align(right, counter(page).display())))
#set text(font: "DejaVu Sans", size: 9.5pt, fill: ink, lang: "en")
#show regex("[+−][^\\s]{1,12}"): box  // a sign stays with its sum
#show heading: it => block(
  width: 100%, above: 1.5em, below: 0.8em, inset: (bottom: 4pt), stroke: (bottom: 1pt + blue), sticky: true,
  text(size: 12pt, it.body),
)

#notice(brief.problems.map(strong), "#d55e00", "#fbe9de")
#note(brief.kind) \
#text(size: 18pt, weight: "bold", brief.title)
#notice(brief.warnings, "#e69f00", "#fdf5e3")

#for (place, section) in brief.sections.enumerate() {
  heading(section.heading)
  for item in section.blocks {
    if type(item) == str {
      par(item)
    } else if item.kind == "points" {
      enum(spacing: 0.9em, ..item.points.map(((lead, body)) => [#if lead != "" [#strong(lead + ".") ]#body]))
    } else if item.kind == "picture" {
      block(breakable: false)[
        #note[#strong(item.title + ".") #item.caption]
        #v(-6pt)
        #image(bytes(item.svg), format: "svg", width: 94%, alt: item.caption)
      ]
    } else {
      block(sticky: true, note(item.caption + "."))
      set text(size: 8pt)
      let cells = table(
        columns: item.columns.len(),
        inset: (left: 0pt, right: 8pt, y: 4pt),
        stroke: (_, row) => (bottom: 0.5pt + if row == 0 { ink } else { pale }),
        table.header(..item.columns.map(strong)),
        ..item.rows.flatten(),
      )
      // A short table stays whole, so that its riskiest option is not left overleaf.
      layout(room => block(breakable: measure(cells, width: room.width).height > 9cm, cells))
    }
  }
  if place == 0 { text(size: 8.5pt, notice(brief.cautions, "#e69f00", "#fdf5e3")) }
}

#v(1em)
#note(brief.footer)
