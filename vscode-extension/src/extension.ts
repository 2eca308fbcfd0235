import * as vscode from "vscode";
import { CaseDocuments, chooseCase } from "./cases";
import { Commands } from "./commands";
import { cursorPlace } from "./editors";
import { openExample } from "./example";
import { Explorer } from "./explorer";
import { Libraries } from "./libraries";
import { measurePrecision } from "./precision";
import { PreviewPanel } from "./preview";
import type { CaseAddress, NodeAddress } from "./protocol";
import { showRows } from "./rows";
import { Server } from "./server";
import { showStatus } from "./status";
import { Tool } from "./tool";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const server = (running = new Server(context));
  const libraries = new Libraries(server, context);
  const explorer = new Explorer(server, context);
  const preview = new PreviewPanel(server, context.extensionUri, explorer);
  const cases = new CaseDocuments(server, context);
  const commands = new Commands(server, new Tool(server, libraries), explorer);

  async function pullCase(place = cursorPlace(vscode.window.activeTextEditor)): Promise<void> {
    const chosen = place && (await chooseCase(server, place));
    if (chosen) await vscode.commands.executeCommand("tpn.pullCase", place.uri, place.line, chosen.case);
  }

  async function findCase(): Promise<void> {
    if (!explorer.model) return explorer.show();
    const cursor = cursorPlace(vscode.window.activeTextEditor);
    const place = cursor?.uri === explorer.model ? cursor : { uri: explorer.model, line: 0 };
    const chosen = await chooseCase(server, place, explorer.filter);
    if (chosen) await cases.open(chosen);
  }

  const handlers = {
    showPreview: (file?: vscode.Uri) => preview.open(file),
    showLog: (address?: NodeAddress) => explorer.show(address),
    filterCases: () => explorer.changeFilter(),
    clearFilter: () => explorer.setFilter({}),
    findCase,
    openCase: (address: CaseAddress) => cases.open(address),
    chooseCase: pullCase,
    measure: (...target: unknown[]) => measurePrecision(server, libraries, target),
    checkDeadline: (log?: vscode.Uri) => commands.checkDeadline(log),
    discover: (log?: vscode.Uri) => commands.discover(log),
    convert: (net?: vscode.Uri) => commands.convert(net),
    simulate: () => commands.simulate(),
    export: () => commands.export(),
    openReport: () => commands.openReport(),
    restart: () => server.restart(),
    downloadLibraries: () => libraries.download(),
    // The former name, which key bindings may use.
    setUpEnvironment: () => libraries.download(),
    openExample: () => openExample(context),
    showOutput: () => server.output.show(),
  };
  context.subscriptions.push(
    preview,
    showStatus(server),
    showRows(server, () => explorer.model),
    ...Object.entries(handlers).map(([name, run]) => vscode.commands.registerCommand(`tpn.${name}`, run)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration(
      (change) => change.affectsConfiguration("tpn.serverPath") && server.restart(),
    ),
  );
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
