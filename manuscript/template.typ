// Pandoc's template for the manuscript when TeX is absent. It mirrors preamble.tex.
#set document(title: [$title$])
#set page(paper: "us-letter", margin: 0.8in, numbering: "1")
#set text(font: "New Computer Modern", size: 10pt)
#set par(justify: true, leading: 0.55em, spacing: 0.9em)
#set heading(numbering: "1.1")
#show heading.where(level: 1): set text(size: 13pt)
#show heading: set block(above: 1.3em, below: 0.8em)
#set table(stroke: none, inset: (x: 4pt, y: 2pt))
#show table: set text(size: 7.3pt)
#show table: set par(justify: false)
#show table: it => block(stroke: (y: 0.6pt), inset: (y: 2pt), it)
// Pandoc writes a norm's bars as the relation "parallel", which takes its subscript below.
#show sym.parallel: math.class("normal", sym.bar.v.double)
#set figure(placement: auto)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => align(left, text(size: 9pt, it))

#align(center)[#set par(justify: false); #text(size: 16pt)[$title$] #v(0.4em) $author$]
#pad(x: 2.5em, y: 1em, text(size: 9pt)[*Abstract.* $abstract$])

$body$
