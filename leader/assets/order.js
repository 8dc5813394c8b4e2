// Placing an order: a file or a form, then its quote, then the confirmation.

import { complain, tell } from './dialogs.js';
import { fill, h, iconButton, sentence } from './dom.js';
import { OrderFile } from './order-file.js';
import { OrderForm, JOBS, LINES } from './order-form.js';
import { quoteView } from './quote.js';
import { patience, request } from './session.js';

const UPLOAD_PATIENCE = 180000;

const newKey = () => `page-${crypto.getRandomValues(new Uint32Array(4)).join('-')}`;
const button = (words, onclick, classes = '') =>
  h(`button${classes}`, { type: 'button', 'data-key': words, onclick }, words);

export class OrderDialog {
  constructor(refresh) {
    this.refresh = refresh;
    this.processes = h('datalist', { id: 'processes' });
    this.urgent = h('input', { type: 'checkbox' });
    this.tabs = h('div.joined', { role: 'group', 'aria-label': 'Source' });
    [this.title, this.slot] = [h('h3'), h('div')];
    [this.result, this.alert, this.buttons] = [h('div.quote'), h('div', { role: 'alert' }), h('footer')];
    const urgent = h('label.tick', {}, this.urgent, 'Urgent: other work may be moved to make room');
    this.entry = h('div.entry', {}, this.tabs, this.slot, urgent);
    const close = iconButton('cross', 'Close', () => this.element.close());
    this.body = h('div.body', {}, this.alert, this.entry, this.result);
    const parts = [h('header', {}, this.title, close), this.body, this.buttons, this.processes];
    this.element = h('dialog.order', { 'aria-label': 'New order', tabindex: -1 }, parts);
    this.element.onclose = () => this.edit();
    this.reset();
  }

  reset() {
    const changed = () => fill(this.alert);
    const sources = [new OrderFile(changed), new OrderForm(JOBS), new OrderForm(LINES)];
    const source = sources[this.sources?.indexOf(this.source) ?? 0];
    // `sent` is the order as it was last sent, with the key that makes sending it again harmless.
    Object.assign(this, { sources, sent: null, asking: null });
    this.urgent.checked = false;
    this.choose(source);
  }

  suggest(processes) {
    fill(this.processes, processes.map((value) => h('option', { value })));
  }

  /** What was typed is still there, until it is ordered. */
  open() {
    this.element.showModal();
    this.source.focus();
  }

  choose(source) {
    const tab = (it) => h(
      'button',
      { type: 'button', 'aria-pressed': String(it === source), onclick: () => this.choose(it) },
      it.name,
    );
    this.source = source;
    fill(this.tabs, this.sources.map(tab));
    this.slot.replaceChildren(source.element);
    this.edit();
  }

  stage(title, result, ...buttons) {
    this.entry.hidden = result !== null;
    this.result.replaceChildren();
    fill(this.result, result);
    fill(this.title, title);
    fill(this.alert);
    fill(this.buttons, buttons);
  }

  edit() {
    this.asking?.abort();
    this.stage(
      'New order',
      null,
      button('Order without a quote', () => this.take() && this.submit(false), '.quiet'),
      button('Get a quote', () => this.take() && this.quote(), '.primary'),
    );
  }

  /** Takes the order from its source. One that has not changed keeps its key. */
  take() {
    const taken = this.source.take();
    if (typeof taken === 'string') {
      this.refuse({ message: taken, faults: [] });
      return false;
    }
    const order = { body: taken.body, query: { ...taken.query, urgent: this.urgent.checked } };
    const isSame = this.sent?.body === order.body && JSON.stringify(this.sent.query) === JSON.stringify(order.query);
    this.sent = isSame ? this.sent : { ...order, key: newKey() };
    return true;
  }

  async quote() {
    this.asking = new AbortController();
    const [{ signal }, { body, query, inDoubt }] = [this.asking, this.sent];
    const back = () => button('Back', () => this.edit());
    if (inDoubt) {
      // A quote could meet the order's own jobs, and ask for new ids.
      const words = h('p', {}, 'This order may be stored already. Sending it again cannot order it twice.');
      this.stage('Order', words, back(), button('Send it again', () => this.submit(inDoubt.displace), '.primary'));
      return;
    }
    const waiting = h('div.nothing', { role: 'status' }, h('progress'), h('p', {}, 'The cells are bidding…'));
    this.stage('Quote', waiting, back());
    try {
      const quote = await request('quote', { query, body, signal });
      const offers = (aim) => quote.choices.some((choice) => choice.aim === aim);
      const words = quote.rejected.length > 0 ? 'Confirm all the same' : 'Confirm the order';
      this.stage(
        'Quote',
        quoteView(quote, (fault) => this.source.placeOf(fault)),
        back(),
        offers('displacing') && button('Confirm, and break promises', () => this.submit(true), '.danger'),
        offers('on_time') && button(words, () => this.submit(false), '.primary'),
      );
      this.element.focus();
    } catch (error) {
      if (signal.aborted) return;
      this.edit();
      this.refuse(error.status === 0 ? { message: 'the leader does not answer; try again', faults: [] } : error);
    }
  }

  async submit(displace) {
    const { sent } = this;
    const { body, query, key } = sent;
    const buttons = [...this.buttons.children];
    buttons.forEach((it) => it.toggleAttribute('disabled', true));
    try {
      const signal = patience(UPLOAD_PATIENCE);
      const { order } = await request('submit', { query: { ...query, key, displace }, body, signal });
      this.element.close();
      this.reset();
      tell(`Order ${order} is stored. The cells are bidding for it.`);
      this.refresh();
    } catch (error) {
      buttons.forEach((it) => it.toggleAttribute('disabled', false));
      if (error.faults.length > 0) this.edit();
      if ([0, 502, 503, 504].includes(error.status)) sent.inDoubt = { displace };
      const again = sent.inDoubt ? '. Send it again from here: it cannot be ordered twice' : '';
      this.refuse({ message: error.message + again, faults: error.faults });
      if (!this.element.open) complain({ message: `${error.message}. The order is still under New order` });
    }
  }

  refuse({ message, faults }) {
    const rest = this.source.point(faults);
    const title = faults.length === 1 ? 'There is 1 thing to mend.' : sentence(message);
    fill(this.alert, h('div.callout.bad', {}, h('strong', {}, title), rest));
    this.body.scrollTop = 0;
    this.element.querySelector('[aria-invalid=true]')?.focus();
  }
}
