// Starts `qrec lsp` when a .qre file is opened.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = (context) => {
  const settings = workspace.getConfiguration("qre");
  const watcher = workspace.createFileSystemWatcher("**/*.qre");
  context.subscriptions.push(watcher);
  const server = { command: settings.get("path"), args: ["lsp"] };
  client = new LanguageClient("qre", "QRE", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "qre" })),
    initializationOptions: { rate: settings.get("rate") },
    synchronize: { fileEvents: watcher },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
