// A real VS Code (code-server) with the .vsix installed, driven through headless Chromium on loopback.
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import os from "node:os";
import path from "node:path";
import { test } from "node:test";
import { chromium, type Browser, type FrameLocator, type Locator, type Page } from "playwright-core";
import { onPath } from "../../src/programs";

export const CHECKOUT = path.resolve("..");
const PATIENCE_MS = 90_000;
const SHOTS = path.resolve("out/shots");
const QUIET_SETTINGS = {
  "chat.disableAIFeatures": true,
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "json.schemaDownload.enable": false,
  "remote.autoForwardPorts": false,
  "telemetry.telemetryLevel": "off",
  "workbench.enableExperiments": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
  "breadcrumbs.enabled": false,
  "editor.scrollbar.horizontal": "hidden",
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "window.commandCenter": false,
  "window.title": "${activeEditorShort}",
  // Lets a test choose the theme through the browser's colour scheme.
  "window.autoDetectColorScheme": true,
};
const LOOPBACK_ONLY = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

export interface Launch {
  settings: Record<string, unknown>;
  /** With `false`, VS Code asks for trust and the folder opens in Restricted Mode. */
  trusted: boolean;
  /** The value of PATH, in place of the test's own. */
  searchPath?: string;
}

export class Workbench {
  private readonly root = mkdtempSync(path.join(os.tmpdir(), "tpn-vscode-"));
  readonly folder = path.join(this.root, "shop");
  /** Errors in the browser's console, from the preview too. */
  readonly errors: string[] = [];
  page!: Page;
  private failed = false;
  private process?: ChildProcess;
  private browser?: Browser;
  private address = "";

  constructor() {
    for (const folder of [this.folder, SHOTS]) mkdirSync(folder, { recursive: true });
  }

  /** A test that goes on where the one before stopped, and so fails if that did. */
  step(name: string, steps: () => Promise<void>): void {
    void test(name, async () => {
      if (this.failed) throw new Error("An earlier step failed.");
      try {
        await steps();
      } catch (error) {
        this.failed = true;
        await this.screenshot("failure");
        throw error;
      }
    });
  }

  copyExamples(...names: string[]): void {
    for (const name of names)
      copyFileSync(path.join(CHECKOUT, "examples", name), path.join(this.folder, name));
  }

  get preview(): FrameLocator {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  async launch({ settings, trusted, searchPath = process.env.PATH }: Launch): Promise<void> {
    const launcher = execFileSync("bash", ["test/vscode/install.sh"], {
      stdio: ["ignore", "pipe", "inherit"],
    })
      .toString()
      .trim();
    for (const scope of ["User", "Machine"]) {
      mkdirSync(path.join(this.root, "data", scope), { recursive: true });
      writeFileSync(
        path.join(this.root, "data", scope, "settings.json"),
        JSON.stringify({ ...QUIET_SETTINGS, ...settings }),
      );
    }
    const own = path.join(this.root, "xdg");
    // With no `tpn` on PATH, the test decides where the server is found.
    const PATH = searchPath
      ?.split(path.delimiter)
      .filter((folder) => !onPath("tpn", folder).length)
      .join(path.delimiter);
    const env = {
      ...process.env,
      PATH,
      // With this, VS Code takes no PATH from the login shell.
      VSCODE_CLI: "1",
      XDG_DATA_HOME: own,
      XDG_CONFIG_HOME: own,
      XDG_CACHE_HOME: own,
      EXTENSIONS_GALLERY: "{}",
    };
    const options = [`--user-data-dir=${this.root}/data`, `--extensions-dir=${this.root}/extensions`];
    options.push("--disable-telemetry", "--disable-update-check", "--disable-proxy");
    execFileSync(launcher, [...options, "--install-extension", path.resolve("tpnlang.vsix")], { env });
    if (trusted) options.push("--disable-workspace-trust");
    this.process = spawn(launcher, [...options, "--auth=none", "--bind-addr=127.0.0.1:0"], {
      env,
      detached: true,
    });
    this.address = await listeningAddress(this.process);
    const [executablePath] = onPath("chromium", process.env.PATH ?? "");
    this.browser = await chromium.launch({ executablePath, env, args: LOOPBACK_ONLY });
    this.page = await this.browser.newPage({ viewport: { width: 1520, height: 900 }, colorScheme: "light" });
    this.page.setDefaultTimeout(PATIENCE_MS);
    this.page.on("console", (message) => message.type() === "error" && this.errors.push(message.text()));
  }

  async open(file: string): Promise<void> {
    const payload = JSON.stringify([
      ["openFile", `vscode-remote://${new URL(this.address).host}${this.folder}/${file}`],
    ]);
    await this.page.goto(
      `${this.address}/?${new URLSearchParams({ folder: this.folder, payload }).toString()}`,
    );
    await this.page.locator(".view-line").first().waitFor();
  }

  /** Types into the palette and takes the row with this text. A busy workbench may drop a key, so it tries again. */
  async palette(typed: string, row: string): Promise<void> {
    await this.retry(async (timeout) => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(typed, { timeout });
      await this.choice(row).click({ timeout });
    });
  }

  /** Waits until keys go to its editor. */
  async edit(name: string): Promise<void> {
    await this.palette(path.join(this.folder, name), name);
    await this.find(`.editor-instance .monaco-editor.focused[data-uri$="/${name}"]`).waitFor();
  }

  command(title: string): Promise<void> {
    return this.palette(`>${title}`, title);
  }

  async goTo(line: number, column: number): Promise<void> {
    await this.palette(`:${line}:${column}`, `line ${line}`);
    await this.status(`Ln ${line}, Col ${column}`).waitFor();
  }

  async retry(attempt: (timeout: number) => Promise<void>): Promise<void> {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      try {
        return await attempt(5000);
      } catch (error) {
        if (Date.now() > deadline) throw error;
        await this.page.keyboard.press("Escape");
      }
    }
  }

  async until(condition: () => boolean | Promise<boolean>): Promise<void> {
    const deadline = Date.now() + PATIENCE_MS;
    while (!(await condition())) {
      if (Date.now() > deadline) throw new Error(`Waited in vain for ${condition.toString()}`);
      await this.page.waitForTimeout(100);
    }
  }

  /** All that are kept, also those whose toast has gone. */
  async notifications(): Promise<string[]> {
    await this.command("Notifications: Show Notifications");
    const center = this.page.locator(".notifications-center.visible");
    await center.waitFor();
    const messages = await center.locator(".notification-list-item-message").allTextContents();
    await this.page.keyboard.press("Escape");
    return messages;
  }

  /** What the extension has written to its output channel. */
  output(): string {
    const logs = path.join(this.root, "data", "logs");
    return readdirSync(logs, { recursive: true, encoding: "utf8" })
      .filter((file) => path.basename(file) === "TPN.log")
      .map((file) => readFileSync(path.join(logs, file), "utf8"))
      .join("");
  }

  choice(text: string): Locator {
    return this.find(".quick-input-list .monaco-list-row", text);
  }

  /** In the log explorer. */
  row(text: string | RegExp): Locator {
    return this.find(".sidebar .monaco-list-row", text);
  }

  /** Answers the dialog that asks where to save, and gives the name that it suggested. */
  async saveAs(ending: string, name?: string): Promise<string> {
    const dialog = this.page.locator(".quick-input-box input");
    await this.until(async () => (await dialog.inputValue()).endsWith(ending));
    const suggested = await dialog.inputValue();
    if (name) await dialog.fill(path.join(this.folder, name));
    await dialog.press("Enter");
    return suggested;
  }

  status(text: string | RegExp): Locator {
    return this.find(".statusbar-item", text);
  }

  find(selector: string, hasText?: string | RegExp): Locator {
    return this.page.locator(selector, { hasText }).first();
  }

  async screenshot(name: string): Promise<void> {
    await this.page?.screenshot({ path: path.join(SHOTS, `${name}.png`), animations: "disabled" });
  }

  async close(): Promise<void> {
    await this.browser?.close();
    if (this.process?.pid && this.process.exitCode === null) {
      const ended = once(this.process, "exit");
      process.kill(-this.process.pid, "SIGKILL"); // The process group that `launch` started.
      await ended;
    }
    rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }
}

function listeningAddress(server: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let log = "";
    const read = (data: Buffer) => {
      log += data.toString();
      const address = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(log)?.[1];
      if (address) resolve(address);
    };
    server.stdout?.on("data", read);
    server.stderr?.on("data", read);
    server.on("exit", () => reject(new Error(`code-server ended:\n${log}`)));
    setTimeout(() => reject(new Error(`code-server did not start:\n${log}`)), PATIENCE_MS).unref();
  });
}
