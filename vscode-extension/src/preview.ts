// The panel beside the text. The server draws; webview.ts shows.
import { randomBytes } from "node:crypto";
import * as vscode from "vscode";
import { cursorPlace } from "./cases";
import type { PageMessage, Place, Preview } from "./protocol";
import type { Server } from "./server";

const SETTLE_MS = 120;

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
<body><h1></h1><p id="note"></p><main></main><script nonce="${nonce}" src="${address("out/webview.js")}"></script></body>
</html>`;
}

export class PreviewPanel {
  private panel?: vscode.WebviewPanel;
  private place?: Place;
  private shown?: Preview;
  private timer?: NodeJS.Timeout;
  private request?: vscode.CancellationTokenSource;

  constructor(
    private readonly server: Server,
    private readonly root: vscode.Uri,
  ) {}

  open(): void {
    this.place = cursorPlace(vscode.window.activeTextEditor) ?? this.place;
    const beside = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    if (this.panel) {
      this.panel.reveal(undefined, true);
      return this.schedule();
    }
    const localResourceRoots = ["media", "out"].map((folder) => vscode.Uri.joinPath(this.root, folder));
    const panel = vscode.window.createWebviewPanel("tpn.preview", "TPN Preview", beside, {
      enableScripts: true,
      localResourceRoots,
    });
    const listeners = vscode.Disposable.from(
      panel.webview.onDidReceiveMessage((message: PageMessage) => this.receive(message)),
      vscode.window.onDidChangeActiveTextEditor((editor) => this.follow(editor)),
      vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => this.follow(textEditor)),
      this.server.onStatus(({ uri }) => uri === this.place?.uri && this.schedule()),
    );
    panel.onDidDispose(() => {
      listeners.dispose();
      this.panel = undefined;
    });
    panel.webview.html = page(panel.webview, this.root);
    this.panel = panel;
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.panel?.dispose();
  }

  private follow(editor: vscode.TextEditor | undefined): void {
    const place = cursorPlace(editor);
    if (!place || (place.uri === this.place?.uri && place.line === this.place.line)) return;
    this.place = place;
    this.schedule();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.refresh(), SETTLE_MS);
  }

  private async refresh(): Promise<void> {
    const client = this.server.client;
    if (!client || !this.place || !this.panel?.visible) return;
    this.request?.cancel();
    const { token } = (this.request = new vscode.CancellationTokenSource());
    try {
      const preview = await client.sendRequest<Preview | null>("tpn/preview", this.place, token);
      if (token.isCancellationRequested || !preview) return;
      this.shown = preview;
      await this.panel?.webview.postMessage(preview);
    } catch (error) {
      if (!token.isCancellationRequested) this.server.output.error(error as Error);
    }
  }

  private async receive(message: PageMessage): Promise<void> {
    if (message.kind === "ready") {
      if (this.shown) await this.panel?.webview.postMessage(this.shown);
      return this.schedule();
    }
    const target = this.shown?.targets[message.kind]?.[message.name];
    const converter = this.server.client?.protocol2CodeConverter;
    if (!target?.uri || !converter) return;
    const uri = converter.asUri(target.uri);
    const showing = (wanted?: string) =>
      vscode.window.visibleTextEditors.find(({ document }) => document.uri.toString() === wanted);
    const viewColumn =
      (showing(uri.toString()) ?? showing(this.place?.uri))?.viewColumn ?? vscode.ViewColumn.One;
    await vscode.window.showTextDocument(uri, { viewColumn, selection: converter.asRange(target.range) });
  }
}
