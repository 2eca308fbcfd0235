// Offers the libraries that the bundled server lacks, when something first needs one.
import * as vscode from "vscode";
import { downloadLibraries, offeredLibraries } from "./download";
import type { Server } from "./server";
import { readSurroundings } from "./surroundings";

const DOWNLOAD = "Download";

export class Libraries {
  private offered = false;
  private downloading?: Promise<boolean>;

  constructor(
    private readonly server: Server,
    private readonly context: vscode.ExtensionContext,
  ) {
    context.subscriptions.push(server.onMissingLibrary(() => !this.offered && void this.offer()));
  }

  /** Asks first, naming them. Says whether they have come. */
  async offer(): Promise<boolean> {
    if (this.server.found?.origin !== "bundled") return false;
    if (this.downloading) return this.downloading;
    this.offered = true;
    const names = offeredLibraries(await readSurroundings(this.context));
    const question =
      `Event logs and some traces need ${new Intl.ListFormat("en-GB").format(names)}. ` +
      "TPN can download these Python libraries with pip (about 110 MB) into a folder of its own.";
    const choice = await vscode.window.showInformationMessage(question, DOWNLOAD, "Not Now");
    return choice === DOWNLOAD && this.download();
  }

  /** Joins a download that is under way. */
  download(): Promise<boolean> {
    return (this.downloading ??= this.fetch().finally(() => (this.downloading = undefined)));
  }

  private async fetch(): Promise<boolean> {
    await this.server.started;
    const found = this.server.found;
    if (!found) return this.server.restart().then(() => false);
    if (found.origin !== "bundled") {
      void vscode.window.showInformationMessage(
        `TPN uses ${found.command}. Libraries for it are installed with pip, in its own environment.`,
      );
      return false;
    }
    const surroundings = await readSurroundings(this.context);
    const title = `TPN is downloading ${offeredLibraries(surroundings).join(", ")}`;
    const cancelling = new AbortController();
    try {
      await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title, cancellable: true },
        (progress, token) => {
          token.onCancellationRequested(() => cancelling.abort());
          const onOutput = (text: string) => {
            this.server.output.info(text.trimEnd());
            const step = /^(Collecting [\w.-]+|Installing)/m.exec(text)?.[0];
            if (step) progress.report({ message: step });
          };
          return downloadLibraries(found.command, surroundings, { signal: cancelling.signal, onOutput });
        },
      );
      await this.server.restart();
      return true;
    } catch (error) {
      if (!cancelling.signal.aborted)
        void vscode.window.showErrorMessage(`TPN could not download them: ${(error as Error).message}`);
      return false;
    }
  }
}
