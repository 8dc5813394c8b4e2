// A page's tie to its service: requests, signing in, the poll that keeps it live, and what it shows while that fails.
//
// The token travels in a header and never in a cookie, so a browser adds it to no other site's request.

import { fill, h, icon, pill, remembered, sentence, themeButton } from './dom.js';
import { localDial } from './time.js';

const POLL_EVERY = 1000;
const POLL_PATIENCE = 5000;
const USUAL_PATIENCE = 20000;
const TOKEN = 'cellbid-token';

export const dial = localDial();
let token = remembered('sessionStorage', TOKEN) ?? remembered('localStorage', TOKEN);

/** A request that came to nothing. Its `status` is 0 if there was no answer. */
class Refusal extends Error {
  constructor(status, message, faults = []) {
    super(message);
    Object.assign(this, { status, faults });
  }
}

/**
 * Gets JSON from `api/NAME`, or posts `json` or the bytes of `body` there. With no `signal` it gives up by itself,
 * since a browser waits for minutes on a connection that has gone silent.
 */
export async function request(name, { query = {}, json, body = json && JSON.stringify(json), signal } = {}) {
  const headers = { 'cellbid-page': '1' };
  if (token) headers.authorization = `Bearer ${token}`;
  if (json) headers['content-type'] = 'application/json';
  const given = Object.entries({ zone: dial.name, ...query }).filter(([, value]) => value);
  const within = signal ?? patience(USUAL_PATIENCE);
  let response, text;
  try {
    const method = body ? 'POST' : 'GET';
    response = await fetch(`api/${name}?${new URLSearchParams(given)}`, { method, headers, body, signal: within });
    text = await response.text();
  } catch {
    throw new Refusal(0, body ? 'no answer came, so it may or may not have been done' : 'it does not answer');
  }
  const answer = response.headers.get('content-type')?.startsWith('application/json') ? JSON.parse(text) : null;
  if (response.ok && answer) return answer;
  const plain = text.startsWith('<') ? '' : text.trim().slice(0, 300);
  throw new Refusal(response.status, answer?.message ?? (plain || `it answers ${response.status}`), answer?.faults);
}

/** A signal that ends a request that takes too long. */
export function patience(milliseconds) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), milliseconds);
  return controller.signal;
}

function forgetToken() {
  token = null;
  ['sessionStorage', 'localStorage'].forEach((storage) => remembered(storage, TOKEN, null));
}

function signOut() {
  forgetToken();
  location.reload();
}

export class Session {
  /** `onPulse` takes each answer of `api/pulse`, and may fetch more. `service` is what the page is of, in words. */
  constructor(service, onPulse, query = () => ({})) {
    Object.assign(this, { service, onPulse, query, heardAt: null, wake: null, isWanted: false });
    this.status = h('div.status');
    this.banner = h('div.banner.warn', { role: 'alert' });
    this.gate = this.signInForm();
    document.getElementById('tools').prepend(this.status, themeButton());
    document.getElementById('main').before(this.banner, this.gate);
    document.addEventListener('visibilitychange', () => this.refresh());
  }

  /** Polls at once, as after a change that the page has made. */
  refresh() {
    this.isWanted = true;
    this.wake?.();
  }

  async run() {
    for (;;) {
      this.isWanted = false;
      await this.poll();
      await new Promise((resolve) => {
        this.wake = resolve;
        setTimeout(resolve, this.isWanted ? 0 : POLL_EVERY * (document.hidden ? 15 : 1));
      });
    }
  }

  async poll() {
    const sent = token;
    try {
      const pulse = await request('pulse', { query: this.query(), signal: patience(POLL_PATIENCE) });
      await this.onPulse(pulse);
      this.showLive(pulse);
    } catch (error) {
      if (!(error instanceof Refusal)) reportError(error);
      // Only with TLS can a token help. A refusal without it is about the address.
      const needsToken = error.status === 401 || (error.status === 403 && location.protocol === 'https:');
      if (!needsToken) this.showLost(error);
      else if (sent === token) this.showGate(sent && error);
    }
  }

  showLive({ now, speed, name, role, may_submit: maySubmit, may_administer: mayAdminister }) {
    this.heardAt = now;
    const may = [maySubmit && 'submit', mayAdminister && 'administer'].filter(Boolean).join(' ');
    Object.assign(document.body.dataset, { link: 'live', may });
    fill(this.banner);
    fill(
      this.status,
      h('span.faint', {}, dial.show(now), speed > 1 && ` (×${speed})`),
      pill('good', 'check', 'Live'),
      name !== null && h('span', {}, name, h('span.faint', {}, role === 'view' ? ' · may only view' : '')),
      token && h('button.quiet', { type: 'button', onclick: signOut }, 'Sign out'),
    );
  }

  showLost(error) {
    const shown = this.heardAt === null ? '' : `This is how things stood at ${dial.clock(this.heardAt)}. `;
    document.body.dataset.link = this.heardAt === null ? 'never' : 'lost';
    fill(this.status, pill('warn', 'barred', 'Disconnected'));
    fill(this.banner, icon('barred'), h(
      'p',
      {},
      h('strong', {}, `${sentence(this.service).slice(0, -1)} is out of reach. `),
      `${sentence(error.message)} ${shown}The page keeps trying, and comes back by itself.`,
    ));
  }

  /** `error` is why a token was refused, if one was sent. */
  showGate(error) {
    const isNew = document.body.dataset.link !== 'gate';
    this.heardAt = null;
    // A tab that sent none must not wipe the token that another has just stored.
    if (error) forgetToken();
    Object.assign(document.body.dataset, { link: 'gate', may: '' });
    document.querySelectorAll('dialog[open]').forEach((dialog) => dialog.close());
    [this.status, this.banner].forEach((element) => fill(element));
    if (error) fill(this.gate.querySelector('[role=alert]'), sentence(error.message));
    if (isNew) this.gate.elements.token.focus();
  }

  signInForm() {
    const field = h('input', {
      name: 'token',
      type: 'password',
      required: true,
      autocomplete: 'current-password',
      pattern: '\\s*[!-~]+\\s*',
    });
    const stay = h('input', { type: 'checkbox' });
    const onsubmit = (event) => {
      event.preventDefault();
      [token, field.value] = [field.value.trim(), ''];
      remembered(stay.checked ? 'localStorage' : 'sessionStorage', TOKEN, token);
      fill(this.gate.querySelector('[role=alert]'));
      this.refresh();
    };
    return h(
      'form.card.gate',
      { onsubmit },
      h('h3', {}, 'Sign in'),
      h('p.faint', {}, 'Paste the contents of the file ', h('code', {}, 'token'), ' that your administrator gave you.'),
      h('label.field', {}, 'Token', field),
      h('p.bad', { role: 'alert' }),
      h('label.tick', {}, stay, 'Stay signed in on this device'),
      h('button.primary', {}, 'Sign in'),
    );
  }
}
