// Starts `plan.html`, from the sheet that the file holds.

import { Board } from './board.js';
import { h, nothing, themeButton } from './dom.js';
import { dialOf } from './time.js';

const sheet = JSON.parse(document.getElementById('sheet').textContent);
const board = new Board(dialOf(sheet.dial));
const fact = ([name, value]) => h('div.card.tile', {}, h('span.faint', {}, name), h('strong', {}, value));

document.getElementById('tools').append(themeButton());
document.getElementById('main').append(h('section.glance', {}, sheet.facts.map(fact)), board.element);
board.element.classList.add('alone');
board.show(sheet.scene, !sheet.scene.span && nothing('bars', 'Nothing is planned', 'The list says why.'));
