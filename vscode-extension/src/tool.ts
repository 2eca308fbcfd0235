// Runs a `tpn` command by the program that serves the editor, with progress that can be cancelled.
import * as vscode from "vscode";
import type { Libraries } from "./libraries";
import { run, type RunOptions } from "./programs";
import type { Server } from "./server";
import { unlinked } from "./words";

const DEVIATES = 1;
const SHOW_OUTPUT = "Show Output";

export class Tool {
  constructor(
    private readonly server: Server,
    private readonly libraries: Libraries,
  ) {}

  /**
   * What it printed, if it succeeded. If it failed, the user has been told why. If it lacks libraries and
   * the user has them downloaded, it runs again.
   */
  async run(title: string, words: string[], reply?: RunOptions["reply"]): Promise<string | undefined> {
    await this.server.started;
    const { found, output } = this.server;
    if (!found) return void this.server.restart();
    const cancelling = new AbortController();
    let said = "";
    output.info(`tpn ${words.join(" ")}`);
    try {
      await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title: unlinked(title), cancellable: true },
        (progress, token) => {
          token.onCancellationRequested(() => cancelling.abort());
          let seconds = 0;
          // The time that a user takes to answer is no progress.
          const clock = setInterval(() => reply || progress.report({ message: `${++seconds} s` }), 1000);
          // In place of `lsp`.
          return run(found.command, [...found.args.slice(0, -1), ...words], {
            timeout: 0,
            signal: cancelling.signal,
            stopWith: "SIGINT",
            onOutput: (text) => (said += text),
            reply: reply && (async (line) => (await reply(line)) ?? void cancelling.abort()),
          }).finally(() => clearInterval(clock));
        },
      );
      return said;
    } catch (error) {
      if (cancelling.signal.aborted) return undefined;
      const status = ((error as Error).cause as { code?: unknown }).code;
      // Python too ends with 1 after an exception.
      if (status === DEVIATES && words[0] === "check" && !said.includes("Traceback (most")) return said;
      if (!/^error.*(missing-library|No module named)/m.test(said) || found.origin !== "bundled") {
        const reason = /^error\b[^:]*: (.*)/m.exec(said)?.[1] ?? (error as Error).message;
        return void this.offerOutput(vscode.window.showErrorMessage(unlinked(`TPN: ${reason}`), SHOW_OUTPUT));
      }
    } finally {
      if (said) output.info(said.trimEnd());
    }
    return (await this.libraries.offer()) ? this.run(title, words, reply) : undefined;
  }

  /** Tells of the warnings among what a command printed. */
  showWarnings(said: string): void {
    const [first, ...others] = [...said.matchAll(/^warning\b[^:]*: (.*)/gm)].map((found) => found[1]);
    const message = `TPN: ${first}${others.length ? ` (and ${others.length} more)` : ""}`;
    if (first) void this.offerOutput(vscode.window.showWarningMessage(unlinked(message), SHOW_OUTPUT));
  }

  private async offerOutput(choice: Thenable<string | undefined>): Promise<void> {
    if (await choice) this.server.output.show();
  }
}
