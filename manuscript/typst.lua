-- Mends what Pandoc's LaTeX reader leaves unfit for Typst.

-- A table's label lands on the enclosing block, where Typst cannot refer to it.
function Div(block)
  if #block.content == 1 and block.content[1].t == "Table" then
    block.content[1].identifier = block.identifier
    return block.content
  end
end

-- The text already says "Table" or "Figure" before a reference.
function Link(link)
  if link.attributes["reference-type"] == "ref" then
    return pandoc.RawInline("typst", "#ref(<" .. link.attributes.reference .. ">, supplement: none)")
  end
end

-- The appendix starts a page, and its tables do not float into the references.
function Header(heading)
  if pandoc.utils.stringify(heading):find("^Appendix") then
    return { pandoc.RawBlock("typst", "#pagebreak()\n#set figure(placement: none)"), heading }
  end
end

-- \paragraph is a run-in heading.
function Blocks(blocks)
  for index = #blocks - 1, 1, -1 do
    local heading, text = blocks[index], blocks[index + 1]
    if heading.t == "Header" and heading.level == 4 and text.t == "Para" then
      text.content = pandoc.Inlines({ pandoc.Strong(heading.content), pandoc.Space() }) .. text.content
      blocks:remove(index)
    end
  end
  return blocks
end

function Meta(meta)
  meta["reference-section-title"] = "References"
  return meta
end
