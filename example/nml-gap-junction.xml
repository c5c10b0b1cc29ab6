<?xml version="1.0" encoding="UTF-8"?>
<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="gap_junction">
  <gapJunction id="gj1" conductance="10pS"/>
</neuroml>
