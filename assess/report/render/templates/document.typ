#let described = json(bytes(sys.inputs.document))
#let (ink, grey, pale, blue) = ("#1f2933", "#52606d", "#e4e7eb", "#0072b2").map(rgb)
#let note(body) = text(size: 8pt, fill: grey, body)
// Each piece is a box, so that a line wraps between them and never at a hyphen.
#let whole(lines) = lines.map(pieces => pieces.map(box).join(" ")).join(linebreak())

#let panel(item) = {
  let (edge, tint) = described.panels.at(item.look).map(rgb)
  let (first, ..rest) = item.lines
  if item.look == "lead" { first = text(size: 12pt, first) }
  if item.look != "caution" { first = strong(first) }
  block(width: 100%, inset: 7pt, spacing: 0.9em, fill: tint, stroke: (left: 3pt + edge), {
    set par(spacing: 0.8em)
    (first, ..rest).map(par).join()
  })
}

#let grid-of(part) = {
  set text(size: part.size * 1pt)
  set par(leading: 0.45em)
  let cells = table(
    columns: part.widths.map(width => width * 1pt),
    inset: (x: 3pt, y: 4pt),
    stroke: (_, row) => (bottom: 0.5pt + if row == 0 { ink } else { pale }),
    table.header(..part.headings.map(lines => table.cell(align: bottom, strong(whole(lines))))),
    ..part.cells.map(((lines, tone)) => if tone == "" { whole(lines) } else {
      let (fill, colour) = described.tones.at(tone).map(rgb)
      table.cell(fill: fill, text(fill: colour, whole(lines)))
    }),
  )
  // A short table stays whole, so that its riskiest option is not left overleaf.
  layout(room => block(breakable: measure(cells, width: room.width).height > 11cm, cells))
}

#let shown(item) = if type(item) == str {
  par(item)
} else if item.kind == "panel" {
  panel(item)
} else if item.kind == "points" {
  list(spacing: 0.8em, ..item.lines)
} else if item.kind == "picture" {
  block(breakable: false)[
    #note[#strong(item.label + ". " + item.title + ".") #item.caption]
    #v(-6pt)
    #image(bytes(item.svg), format: "svg", width: 94%, alt: item.caption)
  ]
} else {
  block(sticky: true, below: 0.5em, note[#strong(item.label + ".") #(item.caption + ".")])
  item.parts.map(grid-of).join()
}

#set document(title: described.title, date: none)
#set page(paper: "a4", margin: (x: 51pt, y: 1.7cm), footer: context note(align(right, counter(page).display())))
#set text(font: "DejaVu Sans", size: 9pt, fill: ink, lang: described.language)
#set par(leading: 0.55em, spacing: 1em)
#show regex("[+−][^\\s]{1,12}"): box  // a sign stays with its sum
#show heading: it => block(
  width: 100%, above: 1.2em, below: 0.7em, inset: (bottom: 4pt), stroke: (bottom: 1pt + blue), sticky: true,
  text(size: 12pt, it.body),
)

#let written(chapters) = for chapter in chapters {
  heading(chapter.heading)
  chapter.blocks.map(shown).join()
}
#let turn = described.chapters.position(chapter => chapter.new_page)
#let first = {
  described.alarm.map(shown).join()
  note(described.kind)
  block(above: 0.7em, text(size: 17pt, weight: "bold", described.title))
  described.opening.map(shown).join()
  written(described.chapters.slice(0, turn))
}

#if turn == none { first } else {
  // The first page shrinks a little, where that keeps its last table from a page of its own.
  context {
    let widened(size) = block(width: 493pt / size, first)
    let size = (1, 0.95, 0.9, 0.85).find(size => size * measure(widened(size)).height < 26.2cm)
    if size in (1, none) { first } else { scale(size * 100%, reflow: true, widened(size)) }
  }
  context if here().page() == 1 { pagebreak() }
  written(described.chapters.slice(turn))
}

#v(0.5em)
#note(described.footer)
