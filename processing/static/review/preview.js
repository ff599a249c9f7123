// The channels and their marks on a recording's page, to look at only.
import { openingLength, viewCommands, wireButtons } from "./navigation.js";
import { view } from "./page.js";

wireButtons(viewCommands);
view.show(0, openingLength);
