<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="drug" substanceUnits="item" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">
        A drug passes in and out of a cell, which breaks it down. A second dose comes at time 4.
      </p>
    </notes>
    <listOfCompartments>
      <compartment id="medium" size="10" constant="true"/>
      <compartment id="cell" size="2" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="outside" compartment="medium" initialConcentration="5"
               hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="inside" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="permeability" value="3" constant="true"/>
      <parameter id="dose" value="4" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="uptake" reversible="true">
        <listOfReactants>
          <speciesReference species="outside" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="inside" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci>permeability</ci>
              <apply><minus/><ci>outside</ci><ci>inside</ci></apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="breakdown" reversible="false">
        <listOfReactants>
          <speciesReference species="inside" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>cell</ci><ci>k</ci><ci>inside</ci></apply>
          </math>
          <listOfLocalParameters>
            <localParameter id="k" value="0.8"/>
          </listOfLocalParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="second_dose" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>
              <cn>4</cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="outside">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply><plus/><ci>outside</ci><ci>dose</ci></apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
