// The panel beside the text. The server draws; webview/ shows.
import { randomBytes } from "node:crypto";
import os from "node:os";
import path from "node:path";
import * as vscode from "vscode";
import { addressOf } from "./cases";
import { columnOf, cursorPlace } from "./editors";
import type { Explorer } from "./explorer";
import { CASE_SCHEME, type PageMessage, type Place, type Preview, type ShownPreview } from "./protocol";
import type { Server } from "./server";
import { putCursor, takeStep } from "./steps";

const SETTLE_MS = 120;
/** The nets of other tools. Roméo's end in .xml, so they are shown on request only. */
export const FOREIGN = /\.(net|pnml|bpmn2?|bpmn20\.xml)(\.gz)?$/i;
const NOTHING: Preview = {
  title: "",
  net: "",
  nets: [],
  note: "Open a .tpn, .net, .pnml or .bpmn file to see its net.",
  warnings: [],
  attributes: [],
  broken: false,
  stylesheet: "",
  pictures: [],
  targets: {},
  event: -1,
  stepper: null,
  late: {},
  map: null,
};

function page(webview: vscode.Webview, root: vscode.Uri): string {
  const nonce = randomBytes(16).toString("hex");
  const address = (file: string) => webview.asWebviewUri(vscode.Uri.joinPath(root, file)).toString();
  const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'`;
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<style nonce="${nonce}" id="picture-style"></style>
<link nonce="${nonce}" rel="stylesheet" href="${address("media/preview.css")}">
</head>
<body><h1></h1><select aria-label="Which net" hidden></select><p id="note"></p><ul id="warnings"></ul><dl></dl><main></main><script nonce="${nonce}" src="${address("out/page.js")}"></script></body>
</html>`;
}

export class PreviewPanel {
  private panel?: vscode.WebviewPanel;
  private place?: Place;
  private shown?: ShownPreview;
  /** What the user chose in the page, by the file, so that it outlasts a look at a case. */
  private readonly choices = new Map<string, { net?: string; level?: number }>();
  private watcher?: vscode.Disposable;
  private timer?: NodeJS.Timeout;
  private request?: vscode.CancellationTokenSource;
  /** Clicks wait for each other, since each step starts where the last has left the cursor. */
  private clicks = Promise.resolve();

  constructor(
    private readonly server: Server,
    private readonly root: vscode.Uri,
    private readonly explorer: Explorer,
  ) {}

  /** For the given file, or else the active one. */
  async open(file?: vscode.Uri): Promise<void> {
    if (file?.path.toLowerCase().endsWith(".tpn")) await vscode.window.showTextDocument(file);
    const active = cursorPlace(vscode.window.activeTextEditor);
    this.moveTo(file && file.toString() !== active?.uri ? { uri: file.toString(), line: 0 } : active);
    const beside = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    if (this.panel) {
      return this.panel.reveal(undefined, true);
    }
    const localResourceRoots = ["media", "out"].map((folder) => vscode.Uri.joinPath(this.root, folder));
    const panel = vscode.window.createWebviewPanel("tpn.preview", "TPN Preview", beside, {
      enableScripts: true,
      localResourceRoots,
    });
    const listeners = vscode.Disposable.from(
      panel.webview.onDidReceiveMessage((message: PageMessage) => {
        this.clicks = this.clicks
          .then(() => this.receive(message))
          .catch((error: Error) => this.server.output.error(error));
      }),
      vscode.window.onDidChangeActiveTextEditor((editor) => this.follow(editor)),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => this.follow(textEditor)),
      this.server.onStatus(({ uri }) => uri === this.place?.uri && this.schedule()),
      this.explorer.onFilter(() => this.schedule()),
      this.server.onState((state) => state === "running" && this.schedule()),
    );
    panel.onDidDispose(() => {
      listeners.dispose();
      this.watcher?.dispose();
      this.panel = this.place = this.shown = undefined;
    });
    panel.webview.html = page(panel.webview, this.root);
    this.panel = panel;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.panel?.dispose();
  }

  private follow(editor: vscode.TextEditor | undefined): void {
    const document = editor?.document;
    if (
      document?.languageId === "tpn" ||
      (document?.uri.scheme === "file" && FOREIGN.test(document.uri.path))
    )
      this.moveTo(cursorPlace(editor));
  }

  private moveTo(place: Place | undefined): void {
    if (!place || (place.uri === this.place?.uri && place.line === this.place.line)) return;
    if (place.uri !== this.place?.uri) this.watch(vscode.Uri.parse(place.uri));
    this.place = place;
    this.schedule();
  }

  /** The server reads another tool's net from disk, and sends no status for it. */
  private watch(file: vscode.Uri): void {
    this.watcher?.dispose();
    if (file.scheme !== "file") return;
    const beside = new vscode.RelativePattern(vscode.Uri.joinPath(file, ".."), "*");
    const watcher = (this.watcher = vscode.workspace.createFileSystemWatcher(beside));
    for (const event of [watcher.onDidChange, watcher.onDidCreate, watcher.onDidDelete])
      event((changed) => changed.toString() === file.toString() && this.schedule());
  }

  private schedule(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.refresh(), SETTLE_MS);
  }

  private paramsFor(place: Place): object {
    const { model, filter } = this.explorer;
    const uri = vscode.Uri.parse(place.uri);
    return {
      ...place,
      ...this.choices.get(place.uri),
      filters: model ? { [model]: filter } : {},
      case: uri.scheme === CASE_SCHEME ? addressOf(uri) : undefined,
    };
  }

  private choose(uri: string, choice: { net: string } | { level: number }): void {
    this.choices.set(uri, { ...this.choices.get(uri), ...choice });
    void this.refresh();
  }

  private async refresh(): Promise<void> {
    const client = this.server.client;
    const place = this.place;
    if (!client || !place || !this.panel?.visible) return;
    this.request?.cancel();
    const { token } = (this.request = new vscode.CancellationTokenSource());
    try {
      const preview = await client.sendRequest<Preview | null>("tpn/preview", this.paramsFor(place), token);
      if (token.isCancellationRequested) return;
      this.shown = { ...(preview ?? NOTHING), uri: place.uri };
      await this.panel?.webview.postMessage(this.shown);
    } catch (error) {
      if (!token.isCancellationRequested) this.server.output.error(error as Error);
    }
  }

  private async save(title: string): Promise<void> {
    if (!this.place) return;
    const source = vscode.Uri.parse(this.place.uri);
    const folder =
      source.scheme === "file"
        ? vscode.Uri.joinPath(source, "..")
        : (vscode.workspace.workspaceFolders?.[0]?.uri ?? vscode.Uri.file(os.homedir()));
    const name = `${path.posix.parse(source.path).name}-${title.toLowerCase().replaceAll(" ", "-")}.svg`;
    try {
      const wanted = { ...this.paramsFor(this.place), standalone: true };
      const preview = await this.server.client?.sendRequest<Preview | null>("tpn/preview", wanted);
      const svg = preview?.pictures.find((picture) => picture.title === title)?.svg;
      if (!svg) throw new Error("it is no longer there");
      const defaultUri = vscode.Uri.joinPath(folder, name);
      const file = await vscode.window.showSaveDialog({ defaultUri, filters: { SVG: ["svg"] } });
      if (file) await vscode.workspace.fs.writeFile(file, Buffer.from(svg));
    } catch (error) {
      void vscode.window.showErrorMessage(`TPN could not save the picture: ${(error as Error).message}`);
    }
  }

  private async receive(message: PageMessage): Promise<void> {
    if (message.kind === "ready") {
      if (this.shown) await this.panel?.webview.postMessage(this.shown);
      return this.schedule();
    }
    if (message.kind === "save") return void this.save(message.title);
    if (!this.place) return;
    if (message.kind === "cursor") return this.moveTo(await putCursor({ ...this.place, line: message.line }));
    if (message.kind === "level") return this.choose(this.place.uri, { level: message.level });
    if (message.kind === "net") return this.choose(this.place.uri, { net: message.name });
    if (message.kind === "step") {
      const step = { transition: message.name, net: this.choices.get(this.place.uri)?.net };
      return this.moveTo(await takeStep(this.server, this.place, step));
    }
    if (message.kind === "part") {
      const log = this.shown?.map;
      const address = log && { uri: log.uri, path: [...log.path, `part ${message.name}`] };
      return void vscode.commands.executeCommand("tpn.showLog", address);
    }
    if (message.kind === "late")
      return void vscode.commands.executeCommand("tpn.showLog", this.shown?.late[message.name]);
    const target = this.shown?.targets[message.kind]?.[message.name];
    const converter = this.server.client?.protocol2CodeConverter;
    if (!target?.uri || !converter) return;
    const uri = converter.asUri(target.uri);
    const viewColumn = columnOf(uri.toString(), this.place.uri);
    await vscode.window.showTextDocument(uri, { viewColumn, selection: converter.asRange(target.range) });
  }
}
