// Single cases of a log: a list to search them, and each as a read-only document.
import * as vscode from "vscode";
import { columnOf, lineStart } from "./editors";
import { CASE_SCHEME, type CaseAddress, type CaseChoice, type Filter, type Place } from "./protocol";
import type { Server } from "./server";
import { iconless } from "./words";

const LISTED = 50;
const WAITING = "# This case shows once its log has been checked.\n";

/** The server searches, since a log may have more cases than a list can hold. */
export function chooseCase(server: Server, place: Place, filter?: Filter): Promise<CaseAddress | undefined> {
  const picker = vscode.window.createQuickPick<vscode.QuickPickItem & { choice?: CaseChoice }>();
  picker.placeholder = "Worst first. Type a name, an activity, or late, early, overdue, running or conforms";
  // Not yet in the API's types. Without it, matching labels would come before worse cases.
  Object.assign(picker, { sortByLabel: false });

  async function search(words: string): Promise<void> {
    picker.busy = true;
    const params = { ...place, filter, search: words, limit: LISTED };
    const cases = (await server.ask<CaseChoice[]>("tpn/cases", params)) ?? [];
    if (words !== picker.value) return;
    picker.busy = false;
    picker.title = cases.length === LISTED ? `The first ${LISTED} cases` : undefined;
    const nothing = words ? "No case matches" : "There is no checked case";
    picker.items = cases.length
      ? cases.map((choice) => ({
          label: iconless(choice.name),
          description: choice.verdict,
          alwaysShow: true,
          choice,
        }))
      : [{ label: nothing, alwaysShow: true }];
  }

  return new Promise((resolve, reject) => {
    picker.onDidChangeValue((words) => search(words).catch(reject));
    picker.onDidAccept(() => {
      const choice = picker.selectedItems[0]?.choice;
      if (choice) resolve({ uri: place.uri, log: choice.log, case: choice.name });
      picker.hide();
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
    search("").catch(reject);
  });
}

export function addressOf(document: vscode.Uri): CaseAddress {
  return JSON.parse(document.query) as CaseAddress;
}

function tabOf(uri: string): vscode.Tab | undefined {
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  return tabs.find(({ input }) => input instanceof vscode.TabInputText && input.uri.toString() === uri);
}

/** VS Code keeps a document for minutes after its tab has gone. Another language ends its problems at once. */
function followTabs(tabs: readonly vscode.Tab[]): void {
  const uris = tabs.flatMap(({ input }) =>
    input instanceof vscode.TabInputText ? input.uri.toString() : [],
  );
  for (const document of vscode.workspace.textDocuments) {
    const uri = document.uri.toString();
    if (document.uri.scheme === CASE_SCHEME && uris.includes(uri))
      void vscode.languages.setTextDocumentLanguage(document, tabOf(uri) ? "tpn" : "plaintext");
  }
}

export class CaseDocuments implements vscode.TextDocumentContentProvider {
  private readonly changes = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changes.event;

  constructor(
    private readonly server: Server,
    context: vscode.ExtensionContext,
  ) {
    context.subscriptions.push(
      this.changes,
      vscode.workspace.registerTextDocumentContentProvider(CASE_SCHEME, this),
      vscode.window.tabGroups.onDidChangeTabs(({ opened, closed }) => followTabs([...opened, ...closed])),
      server.onStatus(({ uri: model, state }) => {
        for (const { uri } of state === "checking" ? [] : vscode.workspace.textDocuments)
          if (uri.scheme === CASE_SCHEME && addressOf(uri).uri === model) this.changes.fire(uri);
      }),
    );
  }

  /** While the model is broken or closed, the last text stays. */
  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const shown = vscode.workspace.textDocuments.find((each) => each.uri.toString() === uri.toString());
    return (await this.server.ask<string | null>("tpn/case", addressOf(uri))) ?? shown?.getText() ?? WAITING;
  }

  /** With the cursor on its first deviation. */
  async open(address: CaseAddress): Promise<void> {
    const model = tabOf(address.uri);
    const viewColumn = model?.group.viewColumn ?? columnOf();
    // The case would take the place of a model that is only previewed, and so close it.
    if (!model || model.isPreview)
      await vscode.window.showTextDocument(vscode.Uri.parse(address.uri), { viewColumn, preview: false });
    const path = `/${address.case.replace(/[/\\]/g, "_")}.tpn`;
    const document = await vscode.workspace.openTextDocument(
      vscode.Uri.from({ scheme: CASE_SCHEME, path, query: JSON.stringify(address) }),
    );
    await vscode.languages.setTextDocumentLanguage(document, "tpn");
    const selection = lineStart((await this.server.ask<number>("tpn/caseLine", address)) ?? 0);
    await vscode.window.showTextDocument(document, { viewColumn, selection });
    await vscode.commands.executeCommand("tpn.showPreview");
  }
}
