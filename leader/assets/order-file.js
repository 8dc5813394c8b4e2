// An order from a file: choosing it, saying how to read it, and showing the rows that are at fault.

import { fill, h, icon, number, sentence } from './dom.js';

const LARGEST = 16 * 2 ** 20;
const LONGEST_EXCERPT = 160;

/** The flags that the reader's remedies name: each one's name in the query, its words, and its values or an example. */
const OPTIONS = [
  ['date_order', 'Dates', { dmy: 'Day first (dmy)', mdy: 'Month first (mdy)', ymd: 'Year first (ymd)' }],
  ['decimal_mark', 'Decimals', { point: 'With a point', comma: 'With a comma' }],
  ['similar_names', 'Mill and MILL', { same: 'Are the same', distinct: 'Are distinct' }],
  ['sheet', 'Sheet', 'Orders'],
  ['encoding', 'Encoding', 'windows-1252'],
];

function optionField([name, words, values]) {
  const option = ([value, text]) => h('option', { value }, text);
  const control = typeof values === 'string'
    ? h('input', { name, placeholder: `such as ${values}` })
    : h('select', { name }, Object.entries({ '': 'As the file shows', ...values }).map(option));
  return h('label.field', {}, h('span', {}, `${words} `, h('code', {}, `--${name.replace('_', '-')}`)), control);
}

/** The rows of a file that is plain text with one to a line. Otherwise none, since a wrong one would mislead. */
function rowsOf(bytes) {
  try {
    const lines = new TextDecoder('utf-8', { fatal: true }).decode(bytes).split(/\r\n|\r|\n/);
    return lines.every((line) => line.split('"').length % 2 === 1 && !line.includes('\0')) ? lines : [];
  } catch {
    return [];
  }
}

export class OrderFile {
  constructor(onChange) {
    Object.assign(this, { name: 'Upload a file', onChange, file: null });
    this.input = h('input.unseen', {
      type: 'file',
      accept: '.xlsx,.csv,.tsv,.txt,.json',
      onchange: () => this.read(this.input.files[0]),
    });
    this.words = h('span');
    const ondrop = (event) => {
      event.preventDefault();
      this.read(event.dataTransfer.files[0]);
    };
    const ondragover = (event) => event.preventDefault();
    const columns = h('textarea', { name: 'columns', rows: 2, placeholder: 'such as due=Ship by, one to a line' });
    this.options = h(
      'details',
      {},
      h('summary', {}, 'How to read it'),
      h('div.options', {}, OPTIONS.map(optionField), h(
        'label.field',
        {},
        h('span', {}, 'Columns ', h('code', {}, '--column')),
        columns,
      )),
    );
    const drop = h('label.drop', { ondrop, ondragover }, this.input, icon('upload'), this.words);
    this.element = h('div.entry', {}, drop, this.options);
    this.describe('Choose a spreadsheet, or drop it here', 'xlsx, CSV or JSON, with a row for each operation or line');
  }

  describe(title, advice) {
    fill(this.words, h('strong', {}, title), h('span.faint', {}, advice));
  }

  focus() {
    this.input.focus();
  }

  /** The bytes are kept, so that what is confirmed is what was quoted, even if the file is saved again meanwhile. */
  async read(file) {
    if (!file) return;
    const bytes = file.size <= LARGEST ? await file.arrayBuffer().catch(() => null) : null;
    // The same file can then be chosen again, once it is mended.
    this.input.value = '';
    this.file = bytes && { name: file.name, bytes };
    const size = `${number(Math.ceil(file.size / 1000))} kB. If you change it, choose it again`;
    const fault = file.size > LARGEST ? 'It is over 16 MiB. Split it, or use cellbid submit' : 'It cannot be read';
    this.describe(file.name, bytes ? size : fault);
    this.onChange();
  }

  /** The order, or else what is missing. */
  take() {
    if (!this.file) return 'choose a file first';
    const options = [...this.options.querySelectorAll('[name]')].map(({ name, value }) => [name, value.trim()]);
    return { body: this.file.bytes, query: { name: this.file.name, ...Object.fromEntries(options) } };
  }

  placeOf({ place }) {
    return place;
  }

  /** Lists the faults, each with the text of its row. */
  point(faults) {
    if (faults.length === 0) return null;
    const rows = rowsOf(this.file.bytes);
    if (faults.some(({ text }) => text.includes(' --'))) this.options.open = true;
    const entry = ({ place, row, text }) => h(
      'li',
      {},
      h('strong', {}, place),
      h('p', {}, sentence(text)),
      rows[row - 1] && h('code', {}, rows[row - 1].trim().slice(0, LONGEST_EXCERPT)),
    );
    return h('ul.faults', {}, faults.map(entry));
  }
}
