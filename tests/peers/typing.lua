-- Types a bad value into a file, waits for the finding, and applies the quick fix. Nothing is saved.
local function findings(count)
  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) == count end), "expected findings: " .. count)
  return vim.diagnostic.get(0)
end

vim.cmd.edit(vim.env.FILE)
assert(vim.wait(20000, function() return #vim.lsp.get_clients({ bufnr = 0 }) == 1 end), "the server did not attach")
vim.fn.search([[level: \zs]])
vim.cmd("normal! Cwran")
local finding = findings(1)[1]
vim.lsp.buf.code_action({ apply = true, filter = function(action) return action.isPreferred end })
findings(0)
io.write(vim.json.encode({ code = finding.code, line = vim.api.nvim_get_current_line(), unsaved = vim.bo.modified }))
vim.cmd("quitall!")
